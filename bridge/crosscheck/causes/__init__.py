"""Why R departs from the right value: conditions on the input, by the kind of computation.

None asks what a row's recomputation gives, or a fault shared by a statistic and its recomputation
would explain itself. Margins are bounds on R's error, worked out from the matrices.
"""
