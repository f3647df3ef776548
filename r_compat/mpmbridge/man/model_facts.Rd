\name{model_facts}
\alias{model_facts}
\title{What a stack file states about each model}
\description{The facts that a stack file keeps beside the metadata. They follow their models when
rows are chosen or reordered. Other R packages do not see them.}
\usage{model_facts(x)}
\arguments{\item{x}{Models, as \code{\link{write_stack}} takes them.}}
\value{A data frame with a row for each model:
\item{projection_interval}{Years per step, or \code{NA} if not stated.}
\item{split_known}{\code{FALSE} if the source says that A cannot be split.}
\item{fecundity_known}{\code{FALSE} if the source says that F was not measured.}
\item{stages}{A list column of stage names.}
}
\details{To set a fact, use COMPADRE's columns in the metadata: \code{ProjectionInterval},
\code{MatrixSplit} (\code{"Indivisible"}) and \code{MatrixFec} (\code{"No"}). Where such a value
is new or has changed since reading, the fact is \code{NA} or \code{TRUE} here, which states nothing,
and mpm-bridge takes it from the column when it reads the file.}
\examples{
stages <- c("young", "old")
model_facts(matrix(c(0, 0.5, 4, 0), 2, dimnames = list(stages, stages)))
}
