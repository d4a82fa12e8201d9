-- Every operator and statement of the subset, in processes that feed each other.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

package shapes is
  type mode is (keep, turn, count);
  function bits_for(values : positive) return natural;
end package;

package body shapes is
  function bits_for(values : positive) return natural is
    variable bits : natural := 0;
  begin
    while 2 ** bits < values loop
      bits := bits + 1;
    end loop;
    return bits;
  end function;
end package body;

library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;
use work.shapes.all;

entity operators is
  generic (places : positive := 8);
  port (u : in unsigned(7 downto 0);
        s : in signed(5 downto 0);
        v : in std_logic_vector(0 to 3);
        b : in bit_vector(3 downto 0);
        i : in integer range -32 to 31;
        n : in natural range 0 to 7;
        quotients, shifts, products : out std_logic_vector(47 downto 0);
        flags : out std_logic_vector(9 downto 0);
        highest : out unsigned(bits_for(places) - 1 downto 0);
        chosen, looped : out integer range -2048 to 2047);
end entity;

architecture behaviour of operators is
  signal state : mode;
  signal divisor : integer range -33 to 33;

  function flag(holds : boolean) return std_logic is
  begin
    if holds then return '1'; end if;
    return '0';
  end;

  function top_bit(word : unsigned) return natural is
  begin
    for place in word'range loop
      if word(place) = '1' then return place; end if;
    end loop;
    return 0;
  end;

  function byte(value : integer) return std_logic_vector is
  begin
    return std_logic_vector(to_unsigned(value mod 256, 8));
  end;
begin
  with v(0 to 1) select state <= keep when "00" | "11", turn when "01", count when others;
  divisor <= 5 when s = 0 else to_integer(s);
  highest <= to_unsigned(top_bit(u), highest'length);

  process (u, s, v, b, i, n, divisor)
    variable safe : integer range -33 to 33;
  begin
    safe := divisor;
    if safe = 0 then safe := 1; end if;
    quotients <= byte(i / safe) & byte(i mod safe) & byte(i rem safe) & byte(i / 4 - abs i)
      & std_logic_vector(u / (n + 1)) & std_logic_vector(u mod 10);
    shifts <= std_logic_vector(shift_left(u, n) xor (u srl 3)) & std_logic_vector(shift_right(s, n))
      & std_logic_vector(s srl n) & std_logic_vector(rotate_right(s, n)) & std_logic_vector(u rol 3)
      & to_stdlogicvector(b sra 1) & to_stdlogicvector((b sla n) nand "0110") & o"5" & std_logic_vector(resize(s, 3));
    products <= std_logic_vector(u * 11) & std_logic_vector(s * signed(v)) & std_logic_vector(-s + signed(v))
      & std_logic_vector(200 - u) & byte(i * n - 16#10#);
    flags <= (0 => flag(s < -3), 1 => flag(u >= 300), 2 => flag(i <= s), 3 => flag(v > "0101"),
      4 => v(0) xnor v(3), 5 => flag(b(0) = '1' or n /= 2), 7 downto 6 => not v(2), others => '1');
  end process;

  process (state, i, n, u)
    variable total : integer range -2048 to 2047;
  begin
    case state is
      when keep => chosen <= i;
      when turn => chosen <= -i;
      when count =>
        case n is
          when 0 to 2 | 6 => chosen <= n * 100;
          when others => chosen <= to_integer(u);
        end case;
    end case;
    total := 0;
    outer : for row in n downto 2 loop
      for column in 0 to 2 loop
        next outer when u(column) = '0' and row = 3;
        exit outer when total > 60;
        total := total + row * column + i;
      end loop;
    end loop outer;
    looped <= total;
  end process;
end architecture;
