// One ECG lead on an MCP3208 lights the iCEBreaker's red LED while a shock is advised. See README.md.
module shock_led #(
    parameter CLOCK_HZ = 12_000_000
) (
    input clk,
    output reg adc_cs_n = 1,
    output reg adc_sclk = 0,
    output reg adc_copi = 0,
    input adc_cipo,
    output led_red_n,
    output led_green_n
);
  localparam PERIOD = CLOCK_HZ / 500;
  // A conversion is 19 bits of 16 clocks: start, single-ended, input 0, a pause, a null bit, and 12 of data.
  localparam END = 19 * 16;

  // An iCE40's block RAM is not ready in the first microseconds.
  reg [8:0] waking = 0;
  wire rst = !waking[8];
  always @(posedge clk) if (rst) waking <= waking + 1;

  reg [31:0] timer = 0;
  reg [11:0] count = 0;
  always @(posedge clk) begin
    timer <= rst || timer == PERIOD - 1 ? 0 : timer + 1;
    adc_cs_n <= rst || timer > END;
    adc_sclk <= timer < END && timer[3];
    adc_copi <= timer < 2 * 16;
    if (timer < END && timer[3:0] == 9) count <= {count[10:0], adc_cipo};
  end

  wire shock, overrun;
  ecgate_vf core (
      .clk(clk),
      .rst(rst),
      .sample_data(count),
      .sample_valid(timer == END),  // for one clock: the core's FIFO does the waiting
      .sample_ready(),
      .result_data(),
      .result_last(),
      .result_valid(),
      .result_ready(1'b1),
      .table_write(24'd0),
      .table_valid(1'b0),
      .table_ready(),
      .shock(shock),
      .overrun(overrun)
  );

  assign led_red_n = !shock;
  assign led_green_n = overrun;
endmodule
