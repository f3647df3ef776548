\name{service}
\alias{service_info}
\alias{service_summary}
\alias{service_convert}
\alias{service_crosscheck}
\title{Call the mpm-bridge service}
\description{Sends models or a file to a running \code{mpm-bridge serve}. Needs the package curl.}
\usage{
service_info(x, ..., url = NULL, token = NULL)
service_summary(x, ..., add = NULL, url = NULL, token = NULL)
service_convert(x, path, ..., layout = NULL, url = NULL, token = NULL)
service_crosscheck(x, ..., statistics = NULL, packages = NULL,
                   url = NULL, token = NULL)
}
\arguments{
\item{x}{The name of any file that mpm-bridge reads, or models as \code{\link{write_stack}} takes
them.}
\item{...}{How to read the file: \code{object}, \code{sheet}, \code{range}, \code{encoding}, \code{delimiter},
\code{decimal}, \code{labels}, \code{orientation} or \code{blank}.}
\item{url}{The address of the service. The default is the environment variable
\code{MPM_BRIDGE_URL}, or else port 8000 of this machine.}
\item{token}{The service's token. The default is \code{MPM_BRIDGE_TOKEN}.}
\item{add}{The names of further statistics.}
\item{path}{The file to write. Its suffix tells the format.}
\item{layout}{How that file holds the models.}
\item{statistics, packages}{The statistics and R packages to compare. The default is all.}
}
\value{\code{service_info} returns a list that describes the models, \code{service_summary} a data
frame with a row for each, and \code{service_convert} \code{path}, invisibly.
\code{service_crosscheck} returns a list of \code{ok}, \code{versions}, \code{counts} and
\code{values}.}
\details{The service's warnings become warnings of class \code{mpmbridge_warning}, and its refusals
errors of class \code{mpmbridge_error}. A busy service is asked again for half a minute.
Summaries arrive as R data, so call only a service that you trust.}
\examples{
\dontrun{
service_summary(rbind(c(0, 4), c(0.5, 0)))$growth_rate
service_convert("models.xlsx", "models.nc")
}
}
