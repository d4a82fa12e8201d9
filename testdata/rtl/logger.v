// Samples a sensor on one clock and logs it on another. It breaks most test design rules: two
// clocks, a falling edge, a reset that is made inside, a gated clock, a memory macro and a pad.
// CLOCK_GATE may name a library's gate with the pins CLK, GATE and GCLK.
module logger (
  input bus_clk, sensor_clk, reset_n, record, send,
  input [3:0] sensor,
  output [3:0] total,
  output reg full,
  inout line
);
  reg [1:0] release_reset;
  always @(posedge bus_clk or negedge reset_n)
    if (!reset_n) release_reset <= 0;
    else release_reset <= {release_reset[0], 1'b1};

  reg [3:0] sample;
  reg toggle;
  always @(posedge sensor_clk) sample <= sensor ^ {3'b0, line};
  always @(negedge sensor_clk or negedge reset_n)
    if (!reset_n) toggle <= 0;
    else toggle <= toggle ^ |sample;

  reg [2:0] seen;
  always @(posedge bus_clk) seen <= {seen[1:0], toggle};
  wire write = record & (seen[2] ^ seen[1]);

  wire write_clk;
`ifdef CLOCK_GATE
  `CLOCK_GATE gate (.CLK(bus_clk), .GATE(write), .GCLK(write_clk));
`else
  reg open;
  always @* if (!bus_clk) open = write;
  assign write_clk = bus_clk & open;
`endif

  wire clear = !release_reset[1] | full;
  reg [3:0] address;
  always @(posedge write_clk or posedge clear)
    if (clear) address <= 0;
    else address <= address + 1;
  always @(posedge bus_clk) full <= &address;

  wire [3:0] stored;
  scratchpad memory (.clk(bus_clk), .write(write), .address(address), .in(sample), .out(stored));

  reg [3:0] sum;
  always @(posedge bus_clk) sum <= release_reset[1] ? sum + stored : 0;
  assign total = sum;
  assign line = send ? ^sum : 1'bz;
endmodule
