"""Everything that differs between installations comes from the environment: see docs/deployment.md."""

from datetime import timedelta
from importlib.resources import files
from pathlib import Path
from typing import Any

import environ
from django.utils.functional import lazy

from bpvalidate import environment, sign_in_settings
from bpvalidate.home import HOME, stored_secret_key

env = environ.Env()

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries the templates and static files inside the package; a checkout has them beside it.
_ASSETS = _PACKAGE if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent

SECRET_KEY = env.str("BPVALIDATE_SECRET_KEY", "") or lazy(stored_secret_key, str)()
DEBUG = False
HOSTS = environment.names("BPVALIDATE_HOSTS")
ALLOWED_HOSTS = ["localhost", "127.0.0.1", "[::1]", *HOSTS]
TIME_ZONE = environment.time_zone("BPVALIDATE_TIME_ZONE")
USE_I18N = False
FORMAT_MODULE_PATH = "bpvalidate.formats"

if environment.switch("BPVALIDATE_HTTPS"):  # behind a proxy that ends TLS and sets X-Forwarded-Proto
    SECURE_PROXY_SSL_HEADER = ("HTTP_X_FORWARDED_PROTO", "https")
    SECURE_SSL_REDIRECT = SESSION_COOKIE_SECURE = CSRF_COOKIE_SECURE = True
    SECURE_REDIRECT_EXEMPT = [r"^health/$"]
    SECURE_HSTS_SECONDS = 365 * 24 * 3600
    SECURE_HSTS_INCLUDE_SUBDOMAINS = SECURE_HSTS_PRELOAD = True

INSTALLED_APPS = [
    "django.contrib.contenttypes",
    "django.contrib.messages",
    "django.contrib.sessions",
    "django.contrib.staticfiles",
    "django.forms",
    "allauth",
    "allauth.account",
    "allauth.mfa",
    "allauth.socialaccount",
    "allauth.socialaccount.providers.openid_connect",
    "axes",
    "rest_framework",
    "drf_spectacular",
    "drf_spectacular_sidecar",
    "bpvalidate",
    "studies",
    "estimation",
    "django.contrib.auth",  # after studies, whose changepassword replaces its own
]
MIDDLEWARE = [
    "bpvalidate.security.explain_unknown_host",
    "django.middleware.security.SecurityMiddleware",
    "bpvalidate.security.content_security_policy",
    "bpvalidate.static_files.CompressedStaticFiles",
    "django.contrib.sessions.middleware.SessionMiddleware",
    "bpvalidate.security.SlashMiddleware",
    "django.middleware.csrf.CsrfViewMiddleware",
    "django.contrib.auth.middleware.AuthenticationMiddleware",
    "django.contrib.messages.middleware.MessageMiddleware",
    "allauth.account.middleware.AccountMiddleware",
    "studies.middleware.guard_sessions",
    "django.contrib.auth.middleware.LoginRequiredMiddleware",
    "django.middleware.clickjacking.XFrameOptionsMiddleware",
    "axes.middleware.AxesMiddleware",
]
ROOT_URLCONF = "bpvalidate.urls"
TEMPLATES = [
    {
        "BACKEND": "django.template.backends.django.DjangoTemplates",
        "DIRS": [_ASSETS / "templates"],
        "APP_DIRS": True,
        "OPTIONS": {
            "context_processors": [
                "django.template.context_processors.request",
                "django.contrib.auth.context_processors.auth",
                "django.contrib.messages.context_processors.messages",
            ],
            "builtins": ["django.templatetags.static", "studies.templatetags.formatting"],
        },
    }
]
FORM_RENDERER = "django.forms.renderers.TemplatesSetting"

DATABASES: dict[str, dict[str, Any]] = {
    "default": env.db()
    if env.str("DATABASE_URL", "")
    else {"ENGINE": "django.db.backends.sqlite3", "NAME": HOME / "database.sqlite3"}
}
if DATABASES["default"]["ENGINE"].endswith("sqlite3"):
    # Writers queue for the lock at BEGIN, so none fails half-way; FULL makes each commit survive a power cut.
    DATABASES["default"]["OPTIONS"] = {
        "transaction_mode": "IMMEDIATE",
        "timeout": 60,
        "init_command": "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL",
    }
DATABASES["default"] |= {"CONN_MAX_AGE": 60, "CONN_HEALTH_CHECKS": True}
_IN_MEMORY = "django.core.cache.backends.locmem.LocMemCache"
CACHES = {
    "default": {"BACKEND": _IN_MEMORY},
    "reports": {"BACKEND": _IN_MEMORY, "LOCATION": "reports", "TIMEOUT": 3600, "OPTIONS": {"MAX_ENTRIES": 16}},
}
DEFAULT_AUTO_FIELD = "django.db.models.BigAutoField"

AUTH_USER_MODEL = "studies.User"
AUTH_PASSWORD_VALIDATORS = [
    {"NAME": f"django.contrib.auth.password_validation.{name}Validator"}
    for name in ("UserAttributeSimilarity", "MinimumLength", "CommonPassword", "NumericPassword")
]
AUTHENTICATION_BACKENDS = ["axes.backends.AxesStandaloneBackend", "django.contrib.auth.backends.ModelBackend"]
IDLE_TIMEOUT_S = 60 * environment.whole_number("BPVALIDATE_IDLE_MINUTES", 30)
LOCKOUT_MINUTES = 15
AXES_FAILURE_LIMIT = 5
AXES_COOLOFF_TIME = timedelta(minutes=LOCKOUT_MINUTES)
AXES_RESET_ON_SUCCESS = True
AXES_RESET_COOL_OFF_ON_FAILURE_DURING_LOCKOUT = False
AXES_LOCKOUT_CALLABLE = "studies.views.accounts.locked_out"
# By account, not by address: a clinic's tablets share one, and one person's typing must not lock out the rest.
AXES_LOCKOUT_PARAMETERS = ["username"]
AXES_SENSITIVE_PARAMETERS = ["username", "ip_address", "code"]
SILENCED_SYSTEM_CHECKS = ["axes.W006"]
LOGIN_URL = "login"
LOGIN_REDIRECT_URL = "home"
LOGOUT_REDIRECT_URL = "login"

SITE_URL = sign_in_settings.site_url()
vars().update(sign_in_settings.mail_server())
REQUIRE_SECOND_FACTOR = environment.switch("BPVALIDATE_REQUIRE_SECOND_FACTOR")
PROVIDER_HAS_SECOND_FACTOR = environment.switch("BPVALIDATE_OIDC_HAS_SECOND_FACTOR")
ACCOUNT_ADAPTER = "studies.sign_in.adapters.AccountAdapter"
ACCOUNT_EMAIL_VERIFICATION = "none"
ACCOUNT_RATE_LIMITS = False  # they go by address; axes counts wrong codes too
MFA_ADAPTER = "studies.sign_in.adapters.SecondFactorAdapter"
MFA_FORMS = {"authenticate": "studies.forms.credentials.CodeForm"}
MFA_RECOVERY_CODES_SHOW_ONCE = True
MFA_TOTP_ISSUER = "bpvalidate"
MFA_TOTP_TOLERANCE = 1  # a step of 30 s either way, for a phone's clock
SOCIALACCOUNT_ADAPTER = "studies.sign_in.adapters.ProviderAdapter"
SOCIALACCOUNT_PROVIDERS = {"openid_connect": {"APPS": sign_in_settings.identity_providers()}}
SOCIALACCOUNT_REQUESTS_TIMEOUT = 10

STATIC_URL = "static/"
STATICFILES_DIRS = [_ASSETS / "static", ("plotly", str(files("plotly") / "package_data"))]
WHITENOISE_USE_FINDERS = True  # no collectstatic step
STORAGES: dict[str, dict[str, Any]] = {
    "default": {"BACKEND": "bpvalidate.storage.DurableStorage", "OPTIONS": {"location": HOME / "files"}},
    "staticfiles": {"BACKEND": "django.contrib.staticfiles.storage.StaticFilesStorage"},
}
if bucket := env.str("BPVALIDATE_S3_BUCKET", ""):  # boto3 reads the AWS_ variables for the rest
    STORAGES["default"] = {
        "BACKEND": "bpvalidate.s3.BucketStorage",
        "OPTIONS": {"bucket_name": bucket, "max_memory_size": 16 * 1024**2},
    }
DATA_UPLOAD_MAX_NUMBER_FILES = 200

REQUESTS_PER_MINUTE = environment.whole_number("BPVALIDATE_REQUESTS_PER_MINUTE", 3000)
REST_FRAMEWORK = {
    "DEFAULT_AUTHENTICATION_CLASSES": [
        "studies.api.authentication.BearerAuthentication",
        "rest_framework.authentication.SessionAuthentication",
    ],
    "DEFAULT_PERMISSION_CLASSES": ["studies.api.authentication.IsMember"],
    "DEFAULT_THROTTLE_CLASSES": ["studies.api.limits.RateLimit"],
    "DEFAULT_PARSER_CLASSES": ["studies.api.limits.LimitedJSONParser"],
    "DEFAULT_RENDERER_CLASSES": ["rest_framework.renderers.JSONRenderer"],
    "DEFAULT_PAGINATION_CLASS": "studies.api.limits.Pages",
    "DEFAULT_FILTER_BACKENDS": ["django_filters.rest_framework.DjangoFilterBackend"],
    "DEFAULT_SCHEMA_CLASS": "drf_spectacular.openapi.AutoSchema",
    "EXCEPTION_HANDLER": "studies.api.errors.handle_error",
}
SPECTACULAR_SETTINGS = {
    "TITLE": "bpvalidate",
    "VERSION": "1",
    "DESCRIPTION": "Devices send readings and recordings; members read their studies and start runs.",
    "SERVE_PERMISSIONS": ["studies.api.authentication.IsMemberOrDevice"],
    "SERVE_INCLUDE_SCHEMA": False,
    "COMPONENT_SPLIT_REQUEST": True,
    "SCHEMA_PATH_PREFIX": "/api/v1",
    "SWAGGER_UI_DIST": "SIDECAR",
    "SWAGGER_UI_FAVICON_HREF": "SIDECAR",
    "SWAGGER_UI_SETTINGS": {"validatorUrl": None},
}

REDIS_URL = env.str("REDIS_URL", "")
DATA_FOLDER = HOME
JOB_APP = "bpvalidate.celery.app"
JOB_LEASE_S = environment.whole_number("BPVALIDATE_JOB_LEASE_S", 30)  # the other timeouts of jobs derive from this
JOB_LIMIT_S = environment.whole_number("BPVALIDATE_JOB_LIMIT_S", 900)
JOB_MEMORY_MB = environment.whole_number("BPVALIDATE_JOB_MEMORY_MB", 0)  # 0: by the machine's memory

LOGGING = {
    "version": 1,
    "disable_existing_loggers": False,
    "formatters": {
        "plain": {"()": "bpvalidate.logs.WithoutValues", "fmt": "{asctime} {levelname} {name}: {message}", "style": "{"}
    },
    "handlers": {"stderr": {"class": "logging.StreamHandler", "formatter": "plain"}},
    "root": {"handlers": ["stderr"], "level": "WARNING"},
    "loggers": {
        "django": {"handlers": [], "level": "ERROR"},
        "waitress.queue": {"level": "ERROR"},
        "axes": {"level": "ERROR"},
    },
}
