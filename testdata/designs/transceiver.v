// Every kind of pin: plain inputs and outputs, an output that floats, one with two drivers, and a bus
// that goes both ways.
module transceiver (clk, a, send, ones, kept, probe, either, line, heard);
  input clk;
  input [1:0] a;
  input send;
  output ones, kept, probe, either;
  inout [1:0] line;
  output heard;
  reg kept, last;
  wire differ, listen;

  and (ones, a[0], a[1]);
  xor (differ, a[0], a[1]);
  not (listen, send);
  always @(posedge clk) kept <= differ;
  always @(posedge clk) last <= kept;

  bufif1 (probe, last, a[0]);
  bufif1 (either, a[0], send);
  bufif1 (either, a[1], listen);
  bufif1 (line[0], kept, send);
  bufif1 (line[1], last, send);
  nand (heard, line[0], line[1]);
endmodule
