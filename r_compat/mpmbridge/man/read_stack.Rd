\name{read_stack}
\alias{read_stack}
\title{Read a stack file}
\description{Reads the matrix population models of a stack file (\code{.nc}), as
\code{mpm-bridge convert} and \code{\link{write_stack}} make it.}
\usage{read_stack(path, as = c("auto", "CompadreDB", "list"))}
\arguments{
\item{path}{The name of the file.}
\item{as}{What to return. \code{"auto"} gives a \code{CompadreDB} if Rcompadre is installed, and
otherwise a list. Sparse models come as a list, with matrices of class \code{dgCMatrix};
\code{"CompadreDB"} makes them dense. A sparse matrix that is unknown as a whole is a dense one of
\code{NA}, or above 1,000 stages has \code{NA} on its diagonal.}
}
\value{A \code{CompadreDB}, or a list laid out like a release of COMPADRE:
\item{metadata}{A data frame with a row for each model.}
\item{matrixClass}{For each model, a data frame with a row for each stage.}
\item{mat}{For each model, a list of \code{matA} and, if the file has them, \code{matU},
\code{matF} and \code{matC}.}
\item{version}{The database's version record.}
}
\details{Numbers are kept bit for bit. Integers too large for R's become doubles, and beyond
\eqn{2^{53}}{2^53} text. Times without a zone are shown in UTC.

A \code{CompadreDB} must have more than a file need hold. Absent matrices are \code{NA}, and the
columns \code{MatrixClassOrganized} (\code{NA}), \code{MatrixClassAuthor} and
\code{MatrixClassNumber} are added where they are missing.

A file that is damaged or breaks the format is refused with an error of class
\code{mpmbridge_error}. So is one that unpacks to more than 512 MB, unless the environment variable
\code{MPM_BRIDGE_MAX_UNPACKED_BYTES} allows it.}
\seealso{\code{\link{model_facts}}}
\examples{
path <- tempfile(fileext = ".nc")
write_stack(rbind(c(0, 4), c(0.5, 0)), path)
read_stack(path, as = "list")$mat[[1]]$matA
}
