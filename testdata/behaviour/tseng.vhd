-- The data flow of Tseng and Siewiorek's example: eight operations of six kinds.
-- The divisor is made odd, so that it is never 0.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

entity tseng is
  generic (width : positive := 16);
  port (a, b, c, d, e : in unsigned(width - 1 downto 0);
        p, q : out unsigned(width - 1 downto 0));
end;

architecture behaviour of tseng is
begin
  process (a, b, c, d, e)
    variable sum, rest, product : unsigned(width - 1 downto 0);
  begin
    sum := a + b;
    rest := sum - c;
    product := resize(sum * d, width);
    p <= (e / (rest(width - 1 downto 1) & '1')) and (sum + rest);
    q <= a or (a + product);
  end process;
end;
