\name{write_stack}
\alias{write_stack}
\title{Write a stack file}
\description{Writes matrix population models as a stack file, which \code{bridge.read} opens in
Python. An existing file is replaced only once the new one is complete.}
\usage{write_stack(x, path)}
\arguments{
\item{x}{A \code{CompadreDB}; a list with \code{mat} and perhaps \code{metadata},
\code{matrixClass} and \code{version}; a list of models; or one model. A model is a
\code{CompadreMat}, a matrix (which is A), or a list with \code{matA}, or with \code{matU},
\code{matF} and perhaps \code{matC} and \code{matA}. \code{matC} defaults to zero, and \code{matA}
to the sum. If any matrix is a sparse one of the Matrix package, all are stored sparse, in format 2.}
\item{path}{The name of the file, usually ending in \code{.nc}. The file is always NetCDF, and
the ending of another format, such as \code{.rds}, gives a warning.}
}
\value{\code{path}, invisibly.}
\details{Stage names come from the column \code{MatrixClassAuthor}, or else from the dimnames of
\code{matA}. The names of a list of models become the metadata column \code{name}. Other labels on
matrices, row names and other elements of a model are not written.

What \code{\link{read_stack}} found and R's objects have no place for is kept in the attribute
\code{mpmbridge} of each model and of the version record, and is written again: the
\code{\link{model_facts}}, the origin of the file, and the Python types of columns.}
\examples{
years <- list(dry = rbind(c(0, 1), c(0.5, 0.2)), wet = rbind(c(0, 4), c(0.5, 0.2)))
path <- write_stack(years, tempfile(fileext = ".nc"))
read_stack(path, as = "list")$metadata
}
