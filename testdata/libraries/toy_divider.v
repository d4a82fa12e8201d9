// A hierarchical netlist of toy.lib's cells: a gated counter, whose top bit clocks a flip-flop.
module stage (clk, carry_in, q, carry_out);
  input clk, carry_in;
  output q, carry_out;
  wire next, carry_n;
  differ add (.a(q), .b(carry_in), .y(next));
  keep store (.ck(clk), .d(next), .q(q));
  not_both both (.a(q), .b(carry_in), .y(carry_n));
  flip invert (.a(carry_n), .y(carry_out));
endmodule

module divider (clk, run, step, reset_n, count, slow);
  input clk, run, step, reset_n;
  output [1:0] count;
  output slow;
  wire gated, carry, wrap, slow_n;
  ration gate (.ck(clk), .en(run), .te(1'b0), .gated(gated));
  stage low (.clk(gated), .carry_in(step), .q(count[0]), .carry_out(carry));
  stage high (.clk(gated), .carry_in(carry), .q(count[1]), .carry_out(wrap));
  neither \slow/next (.a(slow), .b(wrap), .y(slow_n));
  keep_forced \slow/bit[0] (.ck(count[1]), .d(slow_n), .rn(reset_n), .set(1'b0), .q(slow));
endmodule
