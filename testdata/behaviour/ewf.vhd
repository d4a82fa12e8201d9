-- The data flow of the fifth-order elliptic wave filter: 26 additions, 8 multiplications and 7 delays.
-- The coefficients are arbitrary, and the arithmetic wraps.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

entity ewf is
  generic (width : positive := 16);
  port (start : in std_logic;
        sample : in unsigned(width - 1 downto 0);
        filtered : out unsigned(width - 1 downto 0));
end;

architecture behaviour of ewf is
  subtype word is unsigned(width - 1 downto 0);

  function scaled(value : word; factor : natural) return word is
  begin
    return resize(value * factor, width);
  end;
begin
  process
    variable z1, z2, z3, z4, z5, z6, z7 : word := (others => '0');
    variable head, left, right, middle, left_wave, right_wave : word;
    variable left_port, right_port, left_tank, right_tank, result : word;
  begin
    wait until start = '1';
    head := sample + z1;
    left := head + z2;
    right := z6 + z7;
    middle := left + z4 + right;
    left_wave := left + scaled(middle, 45);
    right_wave := right + scaled(middle, 83);
    z4 := left_wave + middle + right_wave;

    left_port := head + scaled(left + left_wave, 29);
    z1 := sample + scaled(head + left_port, 107) + left_port;
    left_tank := left_port + left_wave + z3;
    z3 := z3 + scaled(left_tank, 71);
    z2 := left_tank + z3;

    right_port := z7 + scaled(right + right_wave, 51);
    result := scaled(right_port + z7, 93);
    z7 := right_port + result;
    right_tank := right_wave + right_port + z5;
    z5 := z5 + scaled(right_tank, 119);
    z6 := right_tank + z5;
    filtered <= result;
  end process;
end;
