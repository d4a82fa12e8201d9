-- The greatest common divisor, by subtraction. It is `a` if either number is 0.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

entity gcd is
  generic (width : positive := 16);
  port (a, b : in unsigned(width - 1 downto 0);
        divisor : out unsigned(width - 1 downto 0));
end;

architecture behaviour of gcd is
begin
  process (a, b)
    variable x, y : unsigned(width - 1 downto 0);
  begin
    x := a;
    y := b;
    if x /= 0 and y /= 0 then
      while x /= y loop
        if x < y then
          y := y - x;
        else
          x := x - y;
        end if;
      end loop;
    end if;
    divisor <= x;
  end process;
end;
