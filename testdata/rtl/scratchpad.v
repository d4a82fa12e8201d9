// A memory that stands for an SRAM macro: 16 words of 4 bits.
module scratchpad (input clk, input write, input [3:0] address, input [3:0] in, output reg [3:0] out);
  reg [3:0] words [0:15];
  always @(posedge clk) begin
    if (write) words[address] <= in;
    out <= words[address];
  end
endmodule
