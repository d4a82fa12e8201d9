set_units -time ns -capacitance pF
set half [expr {(10 + 2) / 2.0}]; set name "bus"
create_clock -name $name -period 12 -waveform [list 0 ${half}] \
    [get_ports bus_*]
set_input_delay -max 1 -clock [all_clocks] [remove_from_collection [all_inputs] [get_ports *clk]]
set_input_transition 0.1 [get_ports {sensor[0] send}]
foreach pin {record send} { set_input_delay 2 -clock bus $pin }
