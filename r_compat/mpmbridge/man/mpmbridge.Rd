\name{mpmbridge}
\alias{mpmbridge}
\alias{mpmbridge-package}
\title{What the mpm_ functions take and give}
\description{Every analysis of mpm-bridge is a function \code{mpm_NAME(x, ...)}, such as
\code{\link{mpm_growth_rate}}, \code{\link{mpm_elasticity}} and \code{\link{mpm_summary}}.
\code{help(package = "mpmbridge")} lists them, and \code{vignette("mpmbridge")} shows them at work.
\code{\link{mpm_install}} says where they are computed.}
\section{Models}{
One model is a matrix, which is A; a list of \code{matU}, \code{matF} and perhaps \code{matC}; or a
\code{CompadreMat}. Which cells are reproduction is never guessed: see \code{\link{mpm_split}}.
Matrices with dimnames are matched by them.

Several models are a list of those, an array of matrices, a \code{CompadreDB} or its column
\code{mat}, a list as \code{\link{read_stack}} gives it, or the name of a file.

The column \code{mat} holds no metadata. Inside \code{mutate} or \code{with}, the columns
\code{MatrixFec} and \code{MatrixSplit} beside it are used. For \code{unit = "years"}, and outside
those functions, give the whole database. Metadata columns that are lists are not used.
}
\section{Results}{
\tabular{lll}{
\strong{For each model} \tab \strong{One model gives} \tab \strong{Several give} \cr
a number \tab a number \tab a vector \cr
several numbers \tab a list \tab a data frame \cr
a value by stage \tab a named vector \tab a list of those \cr
a value by cell \tab a matrix with dimnames \tab a list of those \cr
columns by age or stage \tab a data frame \tab a list of those \cr
a new model \tab a model \tab the form that \code{x} had
}
Vectors and lists are in the order of the models, so they can be columns. Analyses of the models
together, such as \code{\link{mpm_ltre}} and \code{\link{mpm_simulate}}, give a list of their parts.
Models that are no longer one for each row of \code{x} come as a database.

What is undefined is \code{NA}, and a warning of class \code{mpmbridge_warning} says why. Errors have
the class \code{mpmbridge_error}.
}
\section{Arguments}{
Stages, models and eigenvalues count from 1, in arguments and in results. Ages and times count from 0.

With several models, a list has an element for each model. So has a vector of stages that is as long
as the models, as in \code{start = mpm_first_active(db)}. Any other vector holds weights by stage,
as does a matrix of one row. Where a vector could be either, it is refused.
}
\section{Rage}{
Rage also has \code{mpm_collapse}, \code{mpm_rearrange}, \code{mpm_split} and
\code{mpm_standardize}. If Rage was attached first, calls in its form are passed on to it. If it was
attached last, write \code{mpmbridge::mpm_collapse} for ours.
}
\examples{
\dontrun{
U <- rbind(c(0.5, 0), c(0.25, 0.5))
F <- rbind(c(0, 4), c(0, 0))
mpm_elasticity(U + F)
mpm_life_expectancy(list(matU = U, matF = F), start = 2)
}
}
