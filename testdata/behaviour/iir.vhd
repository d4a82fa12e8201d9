-- A fourth-order recursive filter, as two biquads. The coefficients are arbitrary, and the arithmetic wraps.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

entity iir is
  generic (width : positive := 16);
  port (start : in std_logic;
        sample : in unsigned(width - 1 downto 0);
        filtered : out unsigned(width - 1 downto 0));
end;

architecture behaviour of iir is
  subtype word is unsigned(width - 1 downto 0);

  function scaled(value : word; factor : natural) return word is
  begin
    return resize(value * factor, width);
  end;

  type pair is array (1 to 2) of word;
  type coefficients is array (1 to 2) of natural;
  constant a1 : coefficients := (53, 27);
  constant a2 : coefficients := (19, 101);
  constant b1 : coefficients := (77, 43);
begin
  process
    variable z1, z2 : pair := (others => (others => '0'));
    variable wave, inner : word;
  begin
    wait until start = '1';
    wave := sample;
    for section in pair'range loop
      inner := wave - (scaled(z1(section), a1(section)) + scaled(z2(section), a2(section)));
      wave := inner + (scaled(z1(section), b1(section)) + z2(section));
      z2(section) := z1(section);
      z1(section) := inner;
    end loop;
    filtered <= wave;
  end process;
end;
