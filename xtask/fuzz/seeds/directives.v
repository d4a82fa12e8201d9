`timescale 1ns / 1ps
`define FAST
(* blackbox *)
module memory (input [1:0] address, output data);
endmodule

module top (input clk, reset_n, input [3:0] a, output [3:0] y, output reg q);
  supply0 low;
  wire [1:0] \pair[0] ;
`ifdef FAST
  assign {y[3], \pair[0] } = {a[0] ^ ~a[1], {2{1'b1}}};
`else
  assign y[3] = 1'hx;
`endif
  and #1 gates [1:0] (y[1:0], a[3:2], \pair[0] );
  memory store (.address(a[1:0]), .data(y[2]));
  always @(posedge clk or negedge reset_n) if (!reset_n) q <= 1'b0; else q <= a[0] | low;
endmodule
