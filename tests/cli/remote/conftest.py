from tests.api.conftest import serve, troubled  # noqa: F401
