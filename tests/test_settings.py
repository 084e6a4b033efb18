import pytest

from blobtui.connect.profiles import Profile
from blobtui.rest import InvalidInput
from blobtui.settings import Settings, keep_theme, load_settings

CONFIG = """\
theme = "light"  # für Köln
[keys]
tier = "ctrl+e"
[profiles.prod]
account_name = "acct"
auth = "Device Code"
secret_env = "$PROD_KEY"
production = true
[prices]
currency = "EUR"
hot = { storage_per_gib_month = 1 }
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_the_config_reads_the_same_however_it_is_saved(write_config, encoding, newline):
    settings = load_settings(write_config(CONFIG.replace("\n", newline).encode(encoding)))
    assert settings.profiles == {
        "prod": Profile("acct", auth="device-code", secret_env="PROD_KEY", production=True)
    }
    assert (settings.theme, settings.keys, settings.prices.currency) == ("light", {"tier": "ctrl+e"}, "EUR")


def test_no_file_means_defaults(tmp_path):
    assert load_settings(tmp_path / "absent.toml") == Settings()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('them = "dark"', "unknown key 'them'. Did you mean 'theme'"),
        ("[profiles.p]\nreadonly = true", r"\[profiles.p\].*Did you mean 'read_only'"),
        ('[profiles.p]\nread_only = "yes"', "must be true or false"),
        ('[profiles.p]\nauth = "managed"', "Did you mean 'managed-identity'"),
        ('[profiles.p]\naccount_key = "abc"', "holds a secret"),
        ('[profiles.p]\nsecret_env = "sv=1&sig=2"', "not the name of an environment variable"),
        (
            '[profiles.p]\nlocation = "https://a.blob.core.windows.net/c?sp=r&sig=0123456789"',
            "holds a secret",
        ),
        ('[profiles.p]\nendpoint = "nonsense"', r"\[profiles.p\].*not a URL"),
        ('[profiles.p]\naccount_name = " "', "'account_name'.*is empty"),
        ("row_limit = 0", "above zero"),
        ("[prices.hot]\nstorage = 1", "unknown key 'storage'"),
        ("theme = “dark”", "line 1.*curly quotes"),
        ("# K\xf6ln".encode("cp1252"), "not UTF-8 or UTF-16"),
        ("#" * 2**21, "larger than 1 MiB"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_mistakes_are_named(write_config, text, message):
    with pytest.raises(InvalidInput, match=message):
        load_settings(write_config(text))


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("# mine\r\n 'theme'='dark' # é\r\n", "# mine\r\n 'theme'=\"light\" # é\r\n"),
        ('theme = "dark"', 'theme = "light"'),
        ('# theme = "x"\n[keys]\ntheme = "f9"\n', 'theme = "light"\n# theme = "x"\n[keys]\ntheme = "f9"\n'),
    ],
)
def test_keeping_a_theme_changes_nothing_else(tmp_path, encoding, before, after):
    (path := tmp_path / "config.toml").write_bytes(before.encode(encoding))
    keep_theme(path, "light")
    assert path.read_bytes() == after.encode(encoding) and load_settings(path).theme == "light"


def test_keeping_a_theme_follows_a_link_and_leaves_what_it_cannot_edit(tmp_path):
    (link := tmp_path / "config.toml").symlink_to(real := tmp_path / "dotfiles" / "blobtui.toml")
    keep_theme(link, "light")
    real.chmod(0o640)
    keep_theme(link, "dark")
    assert (
        link.is_symlink() and real.read_text() == 'theme = "dark"\n' and real.stat().st_mode & 0o777 == 0o640
    )
    for text, cause in (('theme = """dark"""', "cannot be replaced"), ("theme = ", "not valid TOML")):
        real.write_text(text)
        with pytest.raises(InvalidInput, match=cause):
            keep_theme(link, "light")
        assert real.read_text() == text
