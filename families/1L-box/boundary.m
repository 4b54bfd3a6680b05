(* The masters, exact in eps: two bubbles and the box. This form is for s > 0 > t, where
   (-s - i0)^-eps is Exp[I Pi eps] s^-eps. Both hypergeometric series converge for 1/2 < -s/t < 2. *)
{
  Gamma[eps] Gamma[1 - eps]^2 / Gamma[2 - 2 eps] Exp[I Pi eps] s^-eps,
  Gamma[eps] Gamma[1 - eps]^2 / Gamma[2 - 2 eps] (-t)^-eps,
  2 Gamma[1 + eps] Gamma[1 - eps]^2 / (Gamma[1 - 2 eps] eps^2 s t) * (
    Exp[I Pi eps] s^-eps Hypergeometric2F1[1, -eps, 1 - eps, 1 + s/t] +
    (-t)^-eps Hypergeometric2F1[1, -eps, 1 - eps, 1 + t/s])
}
