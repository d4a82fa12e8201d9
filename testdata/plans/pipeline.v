// A pipeline with feedback: S takes a or its own result, P and Q carry that on, and T keeps it.
module pipeline (clk, a, again, go, y);
  input clk;
  input [3:0] a;
  input again, go;
  output [3:0] y;
  reg [3:0] S, P, Q, T;
  wire [3:0] s, p, q;

  assign s[0] = again ? T[0] : a[0];
  assign s[1] = again ? T[1] : a[1];
  assign s[2] = again ? T[2] : a[2];
  assign s[3] = again ? T[3] : a[3];
  xor (p[0], S[0], S[1]);
  nand (p[1], S[1], S[2]);
  xnor (p[2], S[2], S[3]);
  or (p[3], S[3], S[0]);
  and (q[0], P[0], P[2]);
  xor (q[1], P[1], P[3]);
  xor (q[2], P[2], P[0]);
  nor (q[3], P[3], P[1]);
  xor (y[0], T[0], S[3]);
  or (y[1], T[1], S[2]);
  xor (y[2], T[2], S[1]);
  nand (y[3], T[3], S[0]);

  always @(posedge clk) S[0] <= s[0];
  always @(posedge clk) S[1] <= s[1];
  always @(posedge clk) S[2] <= s[2];
  always @(posedge clk) S[3] <= s[3];
  always @(posedge clk) if (go) P[0] <= p[0];
  always @(posedge clk) if (go) P[1] <= p[1];
  always @(posedge clk) if (go) P[2] <= p[2];
  always @(posedge clk) if (go) P[3] <= p[3];
  always @(posedge clk) Q[0] <= q[0];
  always @(posedge clk) Q[1] <= q[1];
  always @(posedge clk) Q[2] <= q[2];
  always @(posedge clk) Q[3] <= q[3];
  always @(posedge clk) T[0] <= Q[0];
  always @(posedge clk) T[1] <= Q[1];
  always @(posedge clk) T[2] <= Q[2];
  always @(posedge clk) T[3] <= Q[3];
endmodule
