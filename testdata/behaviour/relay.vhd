-- Two processes with four-phase handshakes: one finds a square root, and the other adds the roots up.
library ieee;
use ieee.std_logic_1164.all;
use ieee.numeric_std.all;

entity relay is
  port (clk, request : in std_logic;
        square : in std_logic_vector(11 downto 0);
        acknowledge : out std_logic;
        total : out std_logic_vector(0 to 9));
end;

architecture behaviour of relay is
  signal root : natural range 0 to 63;
  signal sum : unsigned(9 downto 0) := (others => '0');
  signal offered, taken : boolean := false;
begin
  total <= std_logic_vector(sum);

  finder : process
    variable guess : natural range 0 to 64;
  begin
    acknowledge <= '0';
    wait until rising_edge(clk) and request = '1';
    guess := 0;
    loop
      guess := guess + 1;
      exit when guess * guess > unsigned(square);
    end loop;
    root <= guess - 1;
    offered <= true;
    wait until taken;
    offered <= false;
    wait until not taken;
    acknowledge <= '1';
    wait until clk'event and clk = '1' and request = '0';
  end process;

  adder : process (offered)
  begin
    if offered then
      sum <= sum + root;
    end if;
    taken <= offered;
  end process;
end;
