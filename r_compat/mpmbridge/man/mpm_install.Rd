\name{mpm_install}
\alias{mpm_install}
\alias{mpm_stop}
\title{Install or stop mpm-bridge}
\description{The \code{mpm_} functions need the program mpm-bridge. \code{mpm_install} puts it in an
environment of its own, once for each computer. Run it again to upgrade.}
\usage{
mpm_install(from, extras = c("excel", "matlab", "parquet"), python = NULL)
mpm_stop()
}
\arguments{
\item{from}{The folder of mpm-bridge, a wheel of it, or its git address.}
\item{extras}{The optional parts to install. These read further kinds of file.}
\item{python}{Python 3.11 or later. By default it is looked for on the PATH.}
}
\value{\code{mpm_install} gives the path of the program, invisibly.}
\details{The first call of an \code{mpm_} function starts mpm-bridge from that environment, or else
from the PATH. It opens no port, serves this R session alone, is started again if it dies, and ends
with R, even if R is killed. Ctrl-C or Esc stops the work. \code{mpm_stop} ends it early, to free
its memory or to let it see a changed environment variable.

If the environment variable \code{MPM_BRIDGE_URL} is set, the service at that address computes
instead, with \code{MPM_BRIDGE_TOKEN} as its token, and nothing need be installed.

To uninstall, delete the folder \code{tools::R_user_dir("mpmbridge")}.}
\examples{
\dontrun{mpm_install("~/Downloads/mpm-bridge")}
}
