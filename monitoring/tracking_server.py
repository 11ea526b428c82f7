"""MLflow's server for a home's own database: `python -m monitoring.tracking_server HOME HOST PORT`.

The database names artifacts by their paths, so that the home works without a server. `mlflow server` would
hand those paths to a client on another machine. This one gives each as the address at which it serves it.
"""

import io
import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any
from wsgiref.types import StartResponse, WSGIApplication, WSGIEnvironment

from monitoring.tracking_database import artifacts_uri, database_uri

_CLIENTS = "/api/2.0/mlflow/"  # the browser has routes of its own, on which the server reads the files


def _translating(flask: Any, artifacts: str) -> WSGIApplication:
    app = flask.wsgi_app
    stored, served = f'"{artifacts}/'.encode(), b'"mlflow-artifacts:/'

    def translate(environ: WSGIEnvironment, start: StartResponse) -> Iterable[bytes]:
        if not environ["PATH_INFO"].startswith(_CLIENTS):
            return app(environ, start)
        body = flask.request_class(environ).get_data().replace(served, stored)
        environ |= {"wsgi.input": io.BytesIO(body), "CONTENT_LENGTH": str(len(body))}
        response = flask.response_class.from_app(app, environ, buffered=True)
        if response.is_json:
            response.set_data(response.get_data().replace(stored, served))
        return response(environ, start)

    return translate


def serve(home: Path, host: str, port: int) -> None:
    # As `mlflow server` passes its options to its workers, which read them on import.
    os.environ |= {
        "_MLFLOW_SERVER_FILE_STORE": database_uri(home),
        "_MLFLOW_SERVER_REGISTRY_STORE": database_uri(home),
        "_MLFLOW_SERVER_ARTIFACT_ROOT": artifacts_uri(home),
        "_MLFLOW_SERVER_ARTIFACT_DESTINATION": artifacts_uri(home),
        "_MLFLOW_SERVER_SERVE_ARTIFACTS": "true",
        "_MLFLOW_SGI_NAME": "uvicorn",
    }
    import uvicorn
    from mlflow.server import fastapi_app

    flask: Any = fastapi_app.flask_app
    flask.wsgi_app = _translating(flask, artifacts_uri(home))
    uvicorn.run(fastapi_app.app, host=host, port=port, access_log=False)


if __name__ == "__main__":
    serve(Path(sys.argv[1]), sys.argv[2], int(sys.argv[3]))
