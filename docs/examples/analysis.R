# A small analysis to try `mpm-bridge audit` on.
A <- rbind(c(0, 0, 5), c(0.5, 0.2, 0), c(0, 0.7, 0.2))
popbio::lambda(A)
popbio::elasticity(A)
