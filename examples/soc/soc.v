// The rhythm core as a peripheral of a RISC-V computer, for the ULX3S. See README.md.
module soc #(
    parameter CLOCK_HZ = 25_000_000,
    parameter BAUD = 115_200
) (
    input clk,
    output tx,
    output led_shock,
    output led_busy,
    output wifi_gpio0
);
  // While this is low, the ESP32's stock firmware may load a bitstream of its own.
  assign wifi_gpio0 = 1;

  wire rst, cyc, stb, we, ack, err, irq, idle;
  wire [29:0] adr;
  wire [3:0] sel;
  wire [31:0] dat_w, dat_r;
  assign led_busy = !idle;

  computer #(
      .CLOCKS_PER_BIT (CLOCK_HZ / BAUD),
      .CLOCKS_PER_TICK(CLOCK_HZ / 250)
  ) computer (
      .clk(clk),
      .rst(rst),
      .tx(tx),
      .wb_cyc(cyc),
      .wb_stb(stb),
      .wb_we(we),
      .wb_adr(adr),
      .wb_sel(sel),
      .wb_dat_w(dat_w),
      .wb_dat_r(dat_r),
      .wb_ack(ack || err),  // this CPU would wait for ever on an error
      .irq(irq)
  );

  ecgate_rhythm core (
      .clk(clk),
      .rst(rst),
      .wb_cyc(cyc),
      .wb_stb(stb),
      .wb_we(we),
      .wb_adr(adr[8:0]),
      .wb_sel(sel),
      .wb_dat_w(dat_w),
      .wb_dat_r(dat_r),
      .wb_ack(ack),
      .wb_err(err),
      .irq(irq),
      .sample_data(24'd0),  // an ADC would go here; the firmware writes the samples instead
      .sample_valid(1'b0),
      .sample_ready(),
      .shock(led_shock),
      .r_pulse(),
      .idle(idle)
  );
endmodule
