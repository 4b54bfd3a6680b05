//! Integral families: topology, Symanzik polynomials, sectors, symmetries.
