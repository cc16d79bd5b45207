// Plays {{ name }}_samples.hex through {{ name }}, half by the stream and half by the register, and takes the
// results over the bus when `irq` says so. They must equal {{ name }}_results.hex, which comes from the
// fixed-point model. Prints PASS or FAIL.
//
//     iverilog -o tb {{ name }}_tb.v {{ name }}.v && vvp tb
`timescale 1ns / 1ps
module {{ name }}_tb;
  localparam SAMPLES = {{ samples }}, WORDS = {{ words }}, PATIENCE = {{ patience }};
{% for register in map.registers %}
  localparam {{ register.name.upper() }} = 'h{{ "%03x" % register.offset }};
{% endfor %}
  localparam TABLE = 'h{{ "%03x" % table_offset }};

  reg [{{ map.sample_bits - 1 }}:0] samples[0:SAMPLES-1];
  reg [15:0] expected[0:WORDS-1];
  reg clk = 0, rst = 1;
{% for plain, _, direction, bits in ports %}
  {{ "reg" if direction == "in" else "wire" }} {{ "[%d:0] " % (bits - 1) if bits > 1 }}{{ plain }}{{ " = 0" if direction == "in" }};
{% endfor %}

  {{ name }} core (
      .clk(clk),
      .rst(rst),
{% for plain, port, _, _ in ports %}
      .{{ port }}({{ plain }}){{ "" if loop.last else "," }}
{% endfor %}
  );

  always #5 clk = !clk;

  integer sent = 0, checked = 0, silent = 0;
  reg [31:0] answer;
  reg refused;

  task check(input [8*32-1:0] what, input [31:0] got, input [31:0] wanted);
    if (got !== wanted) begin
      $display("FAIL: word %0d: %0s is %0h, expected %0h", checked, what, got, wanted);
      $fatal(1);
    end
  endtask

  // One access, which leaves its outcome in `answer` and `refused`. Inputs change at the falling edge.
  task access(input write, input [31:0] offset, input [31:0] word);
    begin
{% if export.bus == "wishbone" %}
      {wb_cyc, wb_stb, wb_we, wb_sel, wb_dat_w} = {2'b11, write, 4'hf, word};
      wb_adr = offset / 4;
      @(negedge clk);
      while (!(wb_ack || wb_err)) @(negedge clk);
      {answer, refused} = {wb_dat_r, wb_err};
      @(negedge clk) {wb_cyc, wb_stb} = 0;
{% else %}
      {s_axi_awvalid, s_axi_wvalid, s_axi_arvalid, s_axi_wstrb, s_axi_wdata} = {write, write, !write, 4'hf, word};
      s_axi_awaddr = offset;
      s_axi_araddr = offset;
      while (!(write ? s_axi_awready && s_axi_wready : s_axi_arready)) @(negedge clk);
      @(negedge clk) {s_axi_awvalid, s_axi_wvalid, s_axi_arvalid, s_axi_bready, s_axi_rready} = 5'b00011;
      while (!(write ? s_axi_bvalid : s_axi_rvalid)) @(negedge clk);
      {answer, refused} = {s_axi_rdata, (write ? s_axi_bresp : s_axi_rresp) != 0};
      @(negedge clk) {s_axi_bready, s_axi_rready} = 0;
{% endif %}
    end
  endtask

  initial begin
    $readmemh("{{ name }}_samples.hex", samples);
    $readmemh("{{ name }}_results.hex", expected);
    @(negedge clk) @(negedge clk) rst = 0;
{% for register in map.registers if register.constant is not none %}
    access(0, {{ register.name.upper() }}, 0);
    check("{{ register.name }}", answer, 32'h{{ "%08x" % register.constant }});
{% endfor %}
    check("the refusal of a read", refused, 0);
    access(1, IDENTITY, 0);
    check("the refusal of a write", refused, 1);
    access(0, TABLE, 0);
    check("the table's first word", answer[15:0], 16'h{{ "%04x" % (map.table_words[0] % 65536) }});
    check("irq", irq, 0);
    access(1, IRQ_ENABLE, 1 << {{ map["irq_enable"]["results"].lowest }});

    while (checked < WORDS || sent < SAMPLES) begin
      if (irq) begin
        access(0, RESULT, 0);
        if (answer[{{ map["result"]["valid"].lowest }}]) begin
          check("result", answer[15:0], expected[checked]);
          checked = checked + 1;
          silent = 0;
        end
      end else if (sent < SAMPLES / 2) begin
        {sample_valid, sample_data} = {sample_ready, samples[sent]};
        if (sample_ready) {sent, silent} = {sent + 32'd1, 32'd0};
        @(negedge clk) sample_valid = 0;
      end else if (sent < SAMPLES) begin
        access(0, STATE, 0);
        if (answer[{{ map["state"]["sample_room"].lowest }}]) begin
          access(1, SAMPLE, samples[sent]);
          {sent, silent} = {sent + 32'd1, 32'd0};
        end
      end else @(negedge clk);
    end
    while (idle !== 1) @(negedge clk);
    @(negedge clk) check("irq", irq, 0);
    $display("PASS: %0d words equal the model", WORDS);
    $finish;
  end

  always @(posedge clk) begin
    silent = silent + 1;
    if (silent > PATIENCE) begin
      $display("FAIL: the core is silent after %0d samples and %0d words", sent, checked);
      $fatal(1);
    end
  end
endmodule
