pppp = -8 one + 8 (u-t)/s (Bu - Bt) - 8 ((t^2+u^2)/s^2 - 4/s) (t Ct + u Cu) + 8 (s-2) (Dst + Dsu)
       - 4 (4 - (2 s + t u) (t^2+u^2)/s^2 + 4 t u/s) Dtu;

(* The next two follow from it by exchanging s with u, and s with t. *)
pmpm = -8 one + 8 (s-t)/u (Bs - Bt) - 8 ((t^2+s^2)/u^2 - 4/u) (t Ct + s Cs) + 8 (u-2) (Dtu + Dsu)
       - 4 (4 - (2 u + t s) (t^2+s^2)/u^2 + 4 t s/u) Dst;

pmmp = -8 one + 8 (u-s)/t (Bu - Bs) - 8 ((s^2+u^2)/t^2 - 4/t) (s Cs + u Cu) + 8 (t-2) (Dst + Dtu)
       - 4 (4 - (2 t + s u) (s^2+u^2)/t^2 + 4 s u/t) Dsu;

ppmm = 8 one - 16 (Dst + Dsu + Dtu);

pppm = 8 one - 16 (Dst + Dsu + Dtu) - 8 s t u (Dst/u^2 + Dsu/t^2 + Dtu/s^2)
       + 16 (1/s + 1/t + 1/u) (s Cs + t Ct + u Cu);
