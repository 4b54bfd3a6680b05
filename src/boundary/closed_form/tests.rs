use super::*;
use crate::format::expression::parse;

fn form(text: &str) -> Result<ClosedForm> {
    ClosedForm::new(&parse(text)?, &Names::new(&["s"]).with_regulator("d"))
}

fn expand(text: &str, digits: u32, eps_max: i32) -> Result<Laurent> {
    form(text)?.expand(&[Gaussian::real(-3)], digits, eps_max)
}

/// Both sides agree within their errors, and those are as small as was asked.
fn assert_identity(a: &str, b: &str, digits: u32, eps_max: i32) {
    let (x, y) = (expand(a, digits, eps_max).unwrap(), expand(b, digits, eps_max).unwrap());
    assert!([&x, &y].iter().all(|series| series.complete || series.max() >= eps_max), "{a} = {b}");
    let (zero, mut scale) = ((Complex::new(53), rug::Float::new(53)), Wide::of(1.0));
    for power in x.min.min(y.min)..=eps_max {
        let [(p, dp), (q, dq)] = [&x, &y].map(|s| s.term(power).unwrap_or((&zero.0, &zero.1)));
        let error = Wide::of_float(dp) + Wide::of_float(dq);
        scale = scale.larger(Wide::of_complex(p));
        let difference = Complex::with_val(53, p - q);
        assert!(Wide::of_complex(&difference) <= error, "{a} = {b}, power {power}: {p} {q}");
        assert!((error / scale).log2() < -3.3 * f64::from(digits), "{a} = {b}, power {power}");
    }
}

#[test]
fn known_expansions() {
    let gamma = "1/eps + Pi^2/12 eps - Zeta[3]/3 eps^2 + Pi^4/160 eps^3";
    assert_identity("Exp[EulerGamma eps] Gamma[eps]", gamma, 100, 3);
    let bubble = "1/eps + 2 + (4 - Pi^2/12) eps + (8 - Pi^2/6 - 7 Zeta[3]/3) eps^2";
    assert_identity("E^(EulerGamma eps) Gamma[2-d/2] Gamma[d/2-1]^2/Gamma[d-2]", bubble, 40, 2);
    assert_identity("s^-eps", "1 - (Log[3] + I Pi) eps", 30, 1);
    assert_identity(
        "Hypergeometric2F1[1,-eps,1-eps,s]",
        "1 + Log[4] eps - PolyLog[2,s] eps^2 - PolyLog[3,s] eps^3",
        30,
        3,
    );
    assert_identity(
        "(Gamma[1+eps] Exp[EulerGamma eps] - 1)/eps^2",
        "Zeta[2]/2 - Zeta[3]/3 eps",
        30,
        1,
    );
}

#[test]
fn identities() {
    for (a, b) in [
        ("Gamma[d/2] Gamma[1-d/2]", "Pi Csc[Pi d/2]"),
        ("Gamma[1/3+I+eps^2+eps] Gamma[2/3-I-eps^2-eps]", "Pi/Sin[Pi(1/3+I+eps^2+eps)]"),
        ("Gamma[-5/2+eps] Gamma[-2+eps]", "2^(6-2 eps) Sqrt[Pi] Gamma[-5+2 eps]"),
        ("Sqrt[4+eps]^3", "Exp[3/2 Log[4+eps]]"),
        ("Tan[ArcTan[2+eps]] + Cos[ArcCos[1/3+eps]] + Cosh[ArcCosh[s]]", "-2/3 + 2 eps"),
        ("Im[PolyLog[2,I]] + Abs[3+4 I] + Re[Log[-E]]", "Catalan + 6"),
        ("PolyGamma[1,1/2] + PolyGamma[0,3]", "Pi^2/2 + 3/2 - EulerGamma"),
        ("HypergeometricPFQ[{1+eps},{},1/3]", "(2/3)^(-1-eps)"),
        ("Log[-1 - I 10^-200] + 0^(-1-eps)", "-I Pi + I ArcTan[10^-200] + Log[1+10^-400]/2"),
        ("(Exp[10^-60] - 1) 10^60", "2*10^60 Sinh[10^-60/2] Exp[10^-60/2]"),
    ] {
        assert_identity(a, b, 35, 4);
    }
}

#[test]
fn arguments_may_reach_their_limits() {
    assert_identity("Gamma[1000]/Gamma[999]", "999", 20, 0);
    assert_identity("HypergeometricPFQ[{1},{},9/10]", "10", 20, 0);
    assert_identity("HypergeometricPFQ[{30},{},1/2]", "2^30", 20, 0);
}

#[test]
fn values_sum_the_series() {
    let form = form("Gamma[-1+eps] Gamma[1/2-2 eps] (-s)^-eps Cos[Pi eps]/(d-3)").unwrap();
    let (point, eps) = ([Gaussian::new(2, 1)], Complex::with_val(200, (1e-4, -2e-4)));
    let series = form.expand(&point, 50, 14).unwrap();
    let sum = series.coefficients.iter().rev().fold(Complex::new(200), |sum, c| sum * &eps + c);
    let ratio = form.value(&point, &eps, 170).unwrap() * &eps / sum;
    assert_eq!(series.min, -1);
    assert!(Wide::of_complex(&(ratio - 1u32)).log2() < -150.0);
}

#[test]
fn data_keep_their_accuracy_and_order() {
    let series =
        expand("2.5`20/eps + 1.644934 + 0.125 eps + 0``30 eps^2 + O[eps]^4", 50, 9).unwrap();
    assert_eq!((series.min, series.max(), series.complete), (-1, 3, false));
    for (error, expected) in series.errors.iter().zip([2.5e-20, 1e-6, 0.0, 1e-30, 0.0]) {
        assert!((error.to_f64() - expected).abs() <= 0.01 * expected + 1e-50, "{error}");
    }
    let series = expand("SeriesData[eps, 0, {1, 2}, -2, 1, 1]/(1-eps)", 20, 9).unwrap();
    assert_eq!(series.coefficients, [1, 3, 3]);
}

#[test]
fn refusals() {
    for (text, message) in [
        ("1 + Log[eps]", "column 5: there is no Laurent series"),
        ("Exp[1/eps]", "column 1: there is no Laurent series"),
        ("Gamma[s]", "column 1: Gamma has a pole"),
        ("Gama[1]", "column 1: Gama[...] is not supported here; did you mean Gamma?"),
        ("1/(Log[4] - 2 Log[2])", "column 3: cannot tell whether a divisor is zero"),
        ("Log[Exp[I] Exp[I (Pi - 1)]]", "column 1: cannot tell on which side"),
        ("Exp[Exp[Exp[9]]]", "column 1: an exponent passes the limit"),
        ("(eps^999)^999", "column 2: a power of ε passes the limit"),
    ] {
        let cause = expand(text, 20, 2).unwrap_err();
        assert!(cause.message().starts_with(message), "{text}: {cause}");
    }
}
