// Holds the exported core for sim/engine/engine.cpp. With every input registered or constant, Verilator evaluates the
// core's logic once per clock instead of three times. Registers start at their reset values.
module engine (
    input clk,
    input sequencer_clk,
    input burg_clk,
    input networks_clk,
    output [2:0] awake,
    input offer_valid,
    input offer_is_table,
    input [23:0] offer,
    output offer_ready,
    output [15:0] result_data,
    output result_valid,
    output result_last,
    output r_pulse
);
  reg full = 0, is_table = 0;
  reg [23:0] word = 0;
  wire sample_ready, table_ready;

  assign offer_ready = !full || (is_table ? table_ready : sample_ready);
  always @(posedge clk) if (offer_ready) {full, is_table, word} <= {offer_valid, offer_is_table, offer};

  // The outputs that are left out follow from the results.
  /* verilator lint_off PINMISSING */
  ecgate_core core (
      .clk(clk),
      .rst(1'b0),
      .sample_data(word),
      .sample_valid(full && !is_table),
      .sample_ready(sample_ready),
      .table_write(word),
      .table_valid(full && is_table),
      .table_ready(table_ready),
      .result_data(result_data),
      .result_valid(result_valid),
      .result_ready(1'b1),
      .result_last(result_last),
`ifdef HAS_UNITS
      .awake(awake),
      .sequencer_clk(sequencer_clk),
      .sequencer_rst(1'b0),
      .burg_clk(burg_clk),
      .burg_rst(1'b0),
`endif
`ifdef HAS_NETWORKS
      .networks_clk(networks_clk),
      .networks_rst(1'b0),
`endif
`ifdef HAS_BEATS
      .r_pulse(r_pulse),
`endif
      .shock()
  );
`ifndef HAS_UNITS
  assign awake = 0;
`endif
`ifndef HAS_BEATS
  assign r_pulse = 0;
`endif
endmodule
