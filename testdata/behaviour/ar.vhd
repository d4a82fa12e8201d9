-- The data flow of the autoregressive lattice filter: 16 multiplications and 12 additions.
-- The coefficients are arbitrary, and the arithmetic wraps.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

entity ar is
  generic (width : positive := 16);
  port (start : in std_logic;
        a, b, c, d : in unsigned(width - 1 downto 0);
        p, q : out unsigned(width - 1 downto 0));
end;

architecture behaviour of ar is
  subtype word is unsigned(width - 1 downto 0);

  function scaled(value : word; factor : natural) return word is
  begin
    return resize(value * factor, width);
  end;

  function mixed(x, y : word; f, g : natural) return word is
  begin
    return scaled(x, f) + scaled(y, g);
  end;
begin
  process
    variable upper, lower, upper2, lower2 : word;
  begin
    wait until start = '1';
    upper := mixed(a, b, 37, 91) + c;
    lower := mixed(a, b, 91, 37) + d;
    upper2 := mixed(upper, lower, 37, 91);
    lower2 := mixed(upper, lower, 91, 37);
    p <= mixed(upper2, lower2, 37, 91) + mixed(c, d, 37, 91);
    q <= mixed(upper2, lower2, 91, 37) + mixed(c, d, 91, 37);
  end process;
end;
