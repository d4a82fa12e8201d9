// Two kernels around two registers with load lines, in the shape of Demo in Mukherjee's chapter 4.
module demo (clk, a, ld, y);
  input clk;
  input [3:0] a;
  input [1:0] ld;
  output [3:0] y;
  reg [1:0] R2, R3;
  wire [3:0] k;

  // K1
  xor (k[0], a[0], a[1]);
  nand (k[1], a[1], a[2]);
  or (k[2], a[2], a[3]);
  xnor (k[3], a[3], a[0]);

  always @(posedge clk) if (ld[0]) R2[0] <= k[0];
  always @(posedge clk) if (ld[0]) R2[1] <= k[1];
  always @(posedge clk) if (ld[1]) R3[0] <= k[2];
  always @(posedge clk) if (ld[1]) R3[1] <= k[3];

  // K2: y = R2 + R3, and whether both are odd.
  wire half;
  xor (y[0], R2[0], R3[0]);
  and (y[3], R2[0], R3[0]);
  xor (half, R2[1], R3[1]);
  xor (y[1], half, y[3]);
  assign y[2] = half ? y[3] : R2[1];
endmodule
