import json

from starlette.responses import Response

JSON = "application/json"


def reply(document: object, status: int = 200) -> Response:
    return Response(json.dumps(document, allow_nan=False), status, media_type=JSON)


def refusal(status: int, message: str) -> Response:
    """Every error has this one shape."""
    response = reply({"error": message}, status)
    if status == 401:
        response.headers["WWW-Authenticate"] = "Bearer"
    return response
