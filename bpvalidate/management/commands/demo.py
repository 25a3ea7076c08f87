from bpvalidate.demo.install import install_demo
from bpvalidate.management.commands import serve


class Command(serve.Command):
    help = "Run the site and a worker with a simulated study, and print a new login for each role."

    def prepare(self, address: str) -> list[str]:
        self.progress("Preparing the simulated study")
        logins = install_demo()
        return [
            "The demo study is simulated. These passwords are new at each start:",
            "",
            f"  {'role':<14}{'username':<20}password",
            *(f"  {login.role:<14}{login.username:<20}{login.password}" for login in logins),
            "",
        ]
