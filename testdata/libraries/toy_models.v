// The cell of toy.lib for which Yosys makes no model.
module ration (input ck, en, te, output gated);
  reg on;
  always @* if (!ck) on = en | te;
  assign gated = ck & on;
endmodule
