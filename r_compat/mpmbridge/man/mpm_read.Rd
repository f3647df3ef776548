\name{mpm_read}
\alias{mpm_read}
\title{Read models from any file}
\description{Reads the models in a workbook, a text file, or a file of R, MATLAB or any other
program that mpm-bridge knows. Where a file is ambiguous, the error says which argument settles it.}
\usage{
mpm_read(path, as = c("auto", "CompadreDB", "list"), object = NULL, sheet = NULL,
  range = NULL, encoding = NULL, delimiter = NULL, decimal = NULL,
  labels = NULL, orientation = NULL, blank = NULL)
}
\arguments{
\item{path}{The name of the file.}
\item{as}{As for \code{\link{read_stack}}.}
\item{object}{Which object, variable or column to read.}
\item{sheet}{The name of the sheet to read.}
\item{range}{Which cells to read, such as \code{"B3:F7"}, or a named range.}
\item{encoding}{The encoding of text, such as \code{"cp1252"}.}
\item{delimiter}{What separates cells: a character, \code{"tab"} or \code{"space"}.}
\item{decimal}{The decimal mark.}
\item{labels}{Where the stage names are: \code{"both"}, \code{"rows"}, \code{"columns"} or \code{"none"}.}
\item{orientation}{Whether individuals come from the \code{"columns"}, as usual, or the \code{"rows"}.}
\item{blank}{Whether an empty cell is \code{"zero"} or \code{"missing"}.}
}
\value{A \code{CompadreDB} or a list, as \code{\link{read_stack}} gives. A file that holds a table
and no models, such as a census, gives a data frame.}
\examples{
\dontrun{mpm_summary(mpm_read("plots.xlsx"))}
}
