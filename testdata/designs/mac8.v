// An 8 by 8 multiplier that adds its product to a 16-bit accumulator, in gate primitives.

module mac8 (input clk, input clear, input [7:0] a, input [7:0] b, output [15:0] total);
  wire [8:0] partial0, partial1, partial2, partial3, partial4, partial5, partial6, partial7;
  wire [15:0] product, sum, next;
  wire [16:0] carry;
  wire keep;

  and first [7:0] (partial0[7:0], a, b[0]);
  assign partial0[8] = 1'b0;
  row row1 (.a(a), .b(b[1]), .above(partial0[8:1]), .sum(partial1));
  row row2 (.a(a), .b(b[2]), .above(partial1[8:1]), .sum(partial2));
  row row3 (.a(a), .b(b[3]), .above(partial2[8:1]), .sum(partial3));
  row row4 (.a(a), .b(b[4]), .above(partial3[8:1]), .sum(partial4));
  row row5 (.a(a), .b(b[5]), .above(partial4[8:1]), .sum(partial5));
  row row6 (.a(a), .b(b[6]), .above(partial5[8:1]), .sum(partial6));
  row row7 (.a(a), .b(b[7]), .above(partial6[8:1]), .sum(partial7));
  assign product = {partial7, partial6[0], partial5[0], partial4[0], partial3[0], partial2[0], partial1[0], partial0[0]};

  assign carry[0] = 1'b0;
  full_adder bit0 (total[0], product[0], carry[0], sum[0], carry[1]);
  full_adder bit1 (total[1], product[1], carry[1], sum[1], carry[2]);
  full_adder bit2 (total[2], product[2], carry[2], sum[2], carry[3]);
  full_adder bit3 (total[3], product[3], carry[3], sum[3], carry[4]);
  full_adder bit4 (total[4], product[4], carry[4], sum[4], carry[5]);
  full_adder bit5 (total[5], product[5], carry[5], sum[5], carry[6]);
  full_adder bit6 (total[6], product[6], carry[6], sum[6], carry[7]);
  full_adder bit7 (total[7], product[7], carry[7], sum[7], carry[8]);
  full_adder bit8 (total[8], product[8], carry[8], sum[8], carry[9]);
  full_adder bit9 (total[9], product[9], carry[9], sum[9], carry[10]);
  full_adder bit10 (total[10], product[10], carry[10], sum[10], carry[11]);
  full_adder bit11 (total[11], product[11], carry[11], sum[11], carry[12]);
  full_adder bit12 (total[12], product[12], carry[12], sum[12], carry[13]);
  full_adder bit13 (total[13], product[13], carry[13], sum[13], carry[14]);
  full_adder bit14 (total[14], product[14], carry[14], sum[14], carry[15]);
  full_adder bit15 (total[15], product[15], carry[15], sum[15], carry[16]);
  not (keep, clear);
  and cleared [15:0] (next, sum, keep);
  flop accumulator [15:0] (.clk(clk), .d(next), .q(total));
endmodule

// Adds a times one bit of b to the row above.
module row (input [7:0] a, input b, input [7:0] above, output [8:0] sum);
  wire [7:0] term;
  wire [8:0] carry;

  and times [7:0] (term, a, b);
  assign carry[0] = 1'b0;
  full_adder bit0 (above[0], term[0], carry[0], sum[0], carry[1]);
  full_adder bit1 (above[1], term[1], carry[1], sum[1], carry[2]);
  full_adder bit2 (above[2], term[2], carry[2], sum[2], carry[3]);
  full_adder bit3 (above[3], term[3], carry[3], sum[3], carry[4]);
  full_adder bit4 (above[4], term[4], carry[4], sum[4], carry[5]);
  full_adder bit5 (above[5], term[5], carry[5], sum[5], carry[6]);
  full_adder bit6 (above[6], term[6], carry[6], sum[6], carry[7]);
  full_adder bit7 (above[7], term[7], carry[7], sum[7], carry[8]);
  assign sum[8] = carry[8];
endmodule

module full_adder (input a, input b, input carry_in, output sum, output carry_out);
  wire half, both, passed;

  xor (half, a, b);
  xor (sum, half, carry_in);
  nand (both, a, b);
  nand (passed, half, carry_in);
  nand (carry_out, both, passed);
endmodule

module flop (input clk, input d, output reg q);
  always @(posedge clk) q <= d;
endmodule
