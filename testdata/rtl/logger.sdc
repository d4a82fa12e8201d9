set period 10
create_clock -name bus -period $period [get_ports bus_clk]
create_clock -name sensor -period [expr {4 * $period}] [get_ports sensor_clk]
set_input_delay [expr {0.2 * $period}] -clock bus [get_ports {reset_n record send}]
set_input_delay 5 -clock sensor [get_ports sensor[*]]
set_output_delay 2 -clock [get_clocks bus] [all_outputs]
set_load 0.02 [all_outputs]
