-- Solves y'' + 3xy' + 3y = 0 by Euler's method, from x0 up to the limit, in strides of dx.
entity diffeq is
  port (x0, y0, u0, dx, limit : in integer;
        x_end, y_end, u_end : out integer);
end;

architecture behaviour of diffeq is
begin
  process (x0, y0, u0, dx, limit)
    variable x, y, u, rise : integer;
  begin
    x := x0;
    y := y0;
    u := u0;
    while x < limit loop
      rise := u * dx;
      u := u - (3 * x) * rise - (3 * y) * dx;
      y := y + rise;
      x := x + dx;
    end loop;
    x_end <= x;
    y_end <= y;
    u_end <= u;
  end process;
end;
