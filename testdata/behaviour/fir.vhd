-- A symmetric low-pass filter of seven taps, in fixed point.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

entity fir is
  generic (width : positive := 16);
  port (start : in std_logic;
        sample : in signed(width - 1 downto 0);
        filtered : out signed(width - 1 downto 0));
end;

architecture behaviour of fir is
  type weights is array (natural range <>) of integer;
  type line is array (0 to 6) of signed(width - 1 downto 0);
  constant taps : weights := (-3, 7, 35, 50, 35, 7, -3);
begin
  process
    variable delayed : line := (others => (others => '0'));
    variable sum : signed(width + 7 downto 0);
  begin
    wait until start = '1';
    delayed := sample & delayed(0 to 5);
    sum := (others => '0');
    for tap in taps'range loop
      sum := sum + delayed(tap) * to_signed(taps(tap), 8);
    end loop;
    filtered <= sum(width + 6 downto 7);
  end process;
end;
