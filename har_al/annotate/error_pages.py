"""Report an error as JSON to a script, and as a page to a person who has opened a link."""

from starlette.requests import Request
from starlette.responses import HTMLResponse, JSONResponse, Response

from har_al.reports.rendering import render

POLICY = "default-src 'none'; style-src 'unsafe-inline'; img-src data:; frame-ancestors 'none'"
"""The content security policy of a report's page, which holds its own styles and pictures and runs no script."""


def report_page(html: str, status: int = 200) -> HTMLResponse:
    return HTMLResponse(html, status, {"Content-Security-Policy": POLICY})


def error_response(request: Request, status: int, message: str) -> Response:
    if "text/html" in request.headers.get("accept", ""):
        return report_page(render("problem.html", title="That didn't work", message=message), status)
    return JSONResponse({"error": message}, status)
