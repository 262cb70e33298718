"""Report an error as JSON to a script, and as a page to a person who has opened a link."""

from starlette.requests import Request
from starlette.responses import JSONResponse, Response

from har_al.reports.rendering import render
from har_al.web.server import report_page


def error_response(request: Request, status: int, message: str) -> Response:
    if "text/html" in request.headers.get("accept", ""):
        return report_page(render("problem.html", title="That didn't work", message=message), status)
    return JSONResponse({"error": message}, status)
