// Plays {{ name }}_samples.hex through {{ name }} with random stalls, and checks every output port against
// {{ name }}_results.hex, which comes from the fixed-point model. Prints PASS or FAIL.
//
//     iverilog -o tb {{ name }}_tb.v {{ name }}.v && vvp tb
{% set channels = export.config.channels %}
`timescale 1ns / 1ps
module {{ name }}_tb;
  localparam SAMPLES = {{ samples }}, WORDS = {{ words }}, CHANNELS = {{ channels }}, PATIENCE = {{ patience }};
  localparam [15:0] BEAT = 16'h{{ "%04x" % results.BEAT }}, SHOCK = 16'h{{ "%04x" % results.SHOCK }};

  reg [{{ map.sample_bits - 1 }}:0] samples[0:SAMPLES-1];
  reg [15:0] expected[0:WORDS-1];
  reg clk = 0, rst = 1, sample_valid = 0, result_ready = 0, table_valid = 0;
  reg [15:0] noise = 1;
  integer sent = 0, checked = 0, silent = 0;
  wire [{{ map.sample_bits - 1 }}:0] sample_data = samples[sent % SAMPLES];
  wire [23:0] table_write = 24'h00{{ "%04x" % (map.table_words[0] % 65536) }};  // what address 0 holds already
{% for plain, _, direction, bits in ports if direction == "out" %}
  wire {{ "[%d:0] " % (bits - 1) if bits > 1 }}{{ plain }};
{% endfor %}

  {{ name }} core (
      .clk(clk),
      .rst(rst),
{% for plain, port, _, _ in ports %}
      .{{ port }}({{ plain }}){{ "" if loop.last else "," }}
{% endfor %}
  );

  initial begin
    $readmemh("{{ name }}_samples.hex", samples);
    $readmemh("{{ name }}_results.hex", expected);
  end

  always #5 clk = !clk;

  task check(input [8*32-1:0] what, input [31:0] got, input [31:0] wanted);
    if (got !== wanted) begin
      $display("FAIL: word %0d: %0s is %0h, expected %0h", checked, what, got, wanted);
      $fatal(1);
    end
  endtask

  // What the ports must show, from the expected words alone.
  integer left = 0, channel = 0;
  reg [CHANNELS-1:0] advice = 0;
  reg offered = 0, written = 0, refused = 0, lost = 0, resting = 0;
  wire [15:0] word = expected[checked % WORDS];
  wire taken = sample_valid && sample_ready, played = sent >= SAMPLES && checked == WORDS;

  always @(posedge clk) begin
    rst <= 0;
    if (rst) begin
      check("sample_ready in reset", sample_ready, 0);
      check("table_ready in reset", table_ready, 0);
      check("result_valid in reset", result_valid, 0);
    end else if (!written) begin
      check("an unknown handshake", ^{sample_ready, table_ready, result_valid} === 1'bx, 0);
      if (offered || checked == WORDS) check("result_valid", result_valid, checked < WORDS);
      check("shock", shock, advice);
      if (resting) check("idle, with nothing taken", idle, 1);
      if (result_valid) check("idle, beside a result", idle, 0);
      if (result_valid) begin
        check("result_data", result_data, word);
        check("result_last", result_last, left == 1);
{% if channels > 1 %}
        check("result_channel", result_channel, channel);
{% endif %}
      end
    end
{% if export.adc %}
    if (!rst) check("overrun", overrun, lost);
    refused <= sample_valid && !sample_ready;
    if (refused && !sample_valid) lost <= 1;
{% endif %}

    resting <= !rst && idle && !sample_valid && !table_valid;
    offered <= result_valid && !result_ready;
    if (result_valid && result_ready) begin
      checked <= checked + 1;
      left <= (left ? left : word & BEAT ? {{ results.BEAT_WORDS }} : {{ results.SECOND_WORDS }}) - 1;
      if (!left && !(word & BEAT)) advice[channel] <= |(word & SHOCK);
      if (left == 1) channel <= (channel + 1) % CHANNELS;
    end
  end

{% if pulses is not none %}
  // For each R pulse the last sample that the core took before it, and then an end mark.
  reg [31:0] pulses[0:{{ pulses | length }}];
  integer fired = 0;
  initial $readmemh("{{ name }}_pulses.hex", pulses);
  always @(posedge clk)
    if (!rst && !written) begin
      if (r_pulse !== 0) begin
        check("r_pulse", r_pulse, fired < {{ pulses | length }});
{% if not export.adc %}
        check("the sample before r_pulse", sent / {{ export.config.leads }} - 1, pulses[fired]);
{% endif %}
        fired <= fired + 1;
      end
      if (played) check("the number of R pulses", fired, {{ pulses | length }});
    end

{% endif %}
  // The samples, and once the core is idle one write to the table.
  always @(posedge clk) begin
    noise <= {noise[14:0], noise[15] ^ noise[13] ^ noise[12] ^ noise[10]};
    result_ready <= noise[7] && checked < WORDS;
    if (taken) sent <= sent + 1;
    if (taken || !sample_valid) sample_valid <= !rst && noise[0] && sent < (taken ? SAMPLES - 1 : SAMPLES);
    table_valid <= played && (resting || table_valid) && !written && !(table_valid && table_ready);
    if (table_valid && table_ready) written <= 1;
{% if export.adc %}
    // Last, a source that does not wait floods the FIFO, until `overrun` has been seen to rise.
    if (written) sample_valid <= !sample_valid;
{% endif %}
    if ({{ "lost && overrun === 1" if export.adc else "written" }}) begin
      $display("PASS: %0d words equal the model", WORDS);
      $finish;
    end

    silent <= !written && (taken || result_valid && result_ready) ? 0 : silent + 1;
    if (silent > PATIENCE) begin
      $display("FAIL: the core is silent after %0d samples and %0d words", sent, checked);
      $fatal(1);
    end
  end
endmodule
