"""`bpvalidate` and `python manage.py`."""

import io
import os
import sys

from bpvalidate import __version__
from bpvalidate.home import HOME, make_home

_STORE_NOTHING = {"validate", "cda", "features", "record", "help"}
_USAGE = """\
usage: bpvalidate COMMAND [options]

  demo             run the site with a simulated study
  serve            run the site and a worker
  validate         report on a table of device readings
  cda              CDA and PTE from a study's summary figures
  features         beats and features of waveform files
  import_study     store a study table and its recordings
  evaluate         run an estimator on a stored study and report
  compare          run every estimator that applies, and rank them
  record           stream a serial sensor or a file to the live view
  export_study     write a whole study to a zip
  verify           check the audit trail and the stored data for tampering
  backup, restore  the whole installation, to and from one zip
  changepassword   set a forgotten password
  reset_account    print a one-time link for someone who is locked out
  createsuperuser  make another owner

"bpvalidate COMMAND --help" lists a command's options; "bpvalidate help" lists Django's commands too."""


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a terminal may lack a name's script, or the sign ±
    command = sys.argv[1] if len(sys.argv) > 1 else "--help"
    if command in ("-h", "--help", "--version"):
        print(__version__ if command == "--version" else _USAGE)
        return
    if command not in _STORE_NOTHING:
        try:
            make_home()
        except OSError as error:
            sys.exit(f"error: the data folder {HOME} cannot be made ({error.strerror}); set BPVALIDATE_HOME")
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "bpvalidate.settings")
    from django.core.management import execute_from_command_line

    execute_from_command_line(sys.argv)
