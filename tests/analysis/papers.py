"""Models as papers state them, whose results in symbols are known."""

from tests.analysis.zoo import build, deaths


def seir_with_births():
    flows = [">S Lambda", "S!E beta*S*I", "E>I sigma*E", "I>R gamma*I", *deaths("S E I R")]
    parameters = {"Lambda": 10, "beta": 0.0005, "sigma": 0.2, "gamma": 0.1, "mu": 0.01}
    return build({"S": 990, "E": 0, "I": 10, "R": 0}, parameters, flows, "E I")


def tuberculosis():
    """Fast and slow progression, deaths from the disease, and standard incidence."""
    flows = [">S Lambda", "S!E (1-p)*beta*S*I/N", "S!I p*beta*S*I/N", "E>I k*E", "I>R gamma*I", "I> d*I"]
    parameters = {"Lambda": 20, "beta": 4, "p": 0.1, "k": 0.01, "gamma": 0.5, "d": 0.1, "mu": 0.02}
    start = {"S": 900, "E": 90, "I": 10, "R": 0}
    return build(start, parameters, [*flows, *deaths("S E I R")], "E I", {"N": "S+E+I+R"})


def reinfection(p=0.4):
    """Tuberculosis with exogenous reinfection, which bifurcates backwards if p is large."""
    flows = [">S Lambda", "S!E beta*S*I", "E>I k*E", "E>I p*beta*E*I", "I>R gamma*I", *deaths("S E I R")]
    parameters = {"Lambda": 20, "beta": 0.004, "p": p, "k": 0.005, "gamma": 1, "mu": 0.02}
    return build({"S": 900, "E": 90, "I": 10, "R": 0}, parameters, flows, "E I")


def dengue():
    flows = [">S_h mu_h*N", "S_h!I_h b*beta_h*S_h*I_v/N", "I_h>R_h gamma*I_h", *deaths("S_h I_h R_h", "mu_h")]
    flows += [">S_v A", "S_v!I_v b*beta_v*S_v*I_h/N", *deaths("S_v I_v", "mu_v")]
    parameters = {"b": 0.5, "beta_h": 0.4, "beta_v": 0.6, "gamma": 0.14, "mu_h": 4e-5, "mu_v": 0.1, "A": 2000}
    start = {"S_h": 9990, "I_h": 10, "R_h": 0, "S_v": 20000, "I_v": 0}
    return build(start, parameters, flows, "I_h I_v", {"N": "S_h+I_h+R_h"})


def saturating():
    flows = [">S Lambda", "S!I beta*S*I/(1+alpha*I)", "I>R gamma*I", *deaths("S I R")]
    parameters = {"Lambda": 10, "beta": 0.0005, "alpha": 0.02, "gamma": 0.1, "mu": 0.01}
    return build({"S": 990, "I": 10, "R": 0}, parameters, flows, "I")


def logistic_sir():
    flows = [">S r*N*(1-N/K)", "S!I beta*S*I", "I>R gamma*I", *deaths("S I R")]
    parameters = {"r": 0.05, "K": 1000, "beta": 0.0005, "gamma": 0.1, "mu": 0.01}
    return build({"S": 700, "I": 10, "R": 0}, parameters, flows, "I", {"N": "S+I+R"})


def sidarthe():
    flows = ["S!I S*(alpha*I+beta*D+gamma*A+delta*R)", "I>D epsilon*I", "I>A zeta*I", "I>H lam*I"]
    flows += ["D>R eta*D", "D>H rho*D", "A>R theta*A", "A>T mu*A", "A>H kappa*A", "R>T nu*R", "R>H xi*R"]
    flows += ["T>H sigma*T", "T>E tau*T"]
    parameters = {
        "alpha": 0.57,
        "beta": 0.011,
        "gamma": 0.456,
        "delta": 0.011,
        "epsilon": 0.171,
        "theta": 0.371,
    }
    parameters |= {"zeta": 0.125, "eta": 0.125, "mu": 0.017, "nu": 0.027, "tau": 0.01, "lam": 0.034}
    parameters |= {"rho": 0.034, "kappa": 0.017, "xi": 0.017, "sigma": 0.017}
    start = {"S": 0.999, "I": 0.001} | dict.fromkeys("DARTH", 0) | {"E": (0, "dead")}
    return build(start, parameters, flows, "I D A R T")
