// A VexRiscv with its reset, memory, a serial output and a timer. It has one Wishbone port and one interrupt to spare.
//
//   0x00000000  memory, which starts as firmware.mem
//   0x80000000  write: a byte to send. Read: 0 once the last has gone
//   0x80000004  read: the timer's ticks
//   0x90000000  the Wishbone port
module computer #(
    parameter MEMORY_WORDS = 4096,
    parameter CLOCKS_PER_BIT = 217,
    parameter CLOCKS_PER_TICK = 100_000
) (
    input clk,
    output rst,
    output tx,
    output wb_cyc,
    output wb_stb,
    output wb_we,
    output [29:0] wb_adr,
    output [3:0] wb_sel,
    output [31:0] wb_dat_w,
    input [31:0] wb_dat_r,
    input wb_ack,
    input irq
);
  localparam TOP = $clog2(MEMORY_WORDS) - 1;

  reg [4:0] waking = 0;
  assign rst = !waking[4];
  always @(posedge clk) if (rst) waking <= waking + 1;

  wire fetch_cyc, fetch_stb, stb;
  wire [29:0] fetch_adr;
  reg fetch_ack = 0, ack = 0;
  reg [31:0] fetched, loaded, status;
  wire in_memory = !wb_adr[29], outside = wb_adr[29] && wb_adr[26];
  wire asked = wb_cyc && stb && !outside && !ack;
  assign wb_stb = stb && outside;

  VexRiscv cpu (
      .clk(clk),
      .reset(rst),
      .externalResetVector(32'd0),
      .timerInterrupt(1'b0),
      .softwareInterrupt(1'b0),
      .externalInterruptArray({31'd0, irq}),
      .iBusWishbone_CYC(fetch_cyc),
      .iBusWishbone_STB(fetch_stb),
      .iBusWishbone_ADR(fetch_adr),
      .iBusWishbone_DAT_MISO(fetched),
      .iBusWishbone_ACK(fetch_ack),
      .iBusWishbone_ERR(1'b0),
      .dBusWishbone_CYC(wb_cyc),
      .dBusWishbone_STB(stb),
      .dBusWishbone_WE(wb_we),
      .dBusWishbone_ADR(wb_adr),
      .dBusWishbone_SEL(wb_sel),
      .dBusWishbone_DAT_MOSI(wb_dat_w),
      .dBusWishbone_DAT_MISO(in_memory ? loaded : outside ? wb_dat_r : status),
      .dBusWishbone_ACK(ack || wb_ack),
      .dBusWishbone_ERR(1'b0)
  );

  (* no_rw_check *) reg [31:0] memory[0:MEMORY_WORDS-1];
  initial $readmemh("firmware.mem", memory);
  integer lane;
  always @(posedge clk) begin
    fetch_ack <= fetch_cyc && fetch_stb && !fetch_ack;
    ack <= asked;
    fetched <= memory[fetch_adr[TOP:0]];
    loaded <= memory[wb_adr[TOP:0]];
    for (lane = 0; lane < 4; lane = lane + 1)
      if (asked && in_memory && wb_we && wb_sel[lane]) memory[wb_adr[TOP:0]][8*lane+:8] <= wb_dat_w[8*lane+:8];
  end

  // A start bit, the byte, a stop bit, and a mark that is last to leave.
  reg [10:0] sending = 1;
  reg [31:0] bit_clock = 0, tick_clock = 0, ticks = 0;
  assign tx = sending[0];
  always @(posedge clk) begin
    status <= wb_adr[0] ? ticks : {22'd0, sending[10:1]};
    bit_clock <= bit_clock == CLOCKS_PER_BIT - 1 ? 0 : bit_clock + 1;
    if (bit_clock == CLOCKS_PER_BIT - 1 && sending != 1) sending <= sending >> 1;
    if (asked && !in_memory && wb_we) {sending, bit_clock} <= {2'b11, wb_dat_w[7:0], 1'b0, 32'd0};
    tick_clock <= tick_clock == CLOCKS_PER_TICK - 1 ? 0 : tick_clock + 1;
    if (tick_clock == CLOCKS_PER_TICK - 1) ticks <= ticks + 1;
  end
endmodule
