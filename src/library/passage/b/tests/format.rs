//! The token itself, which must never change.

use super::*;

/// These tokens are in users' links. If this test fails, mend the code and not the test.
#[test]
fn golden_tokens_are_made_and_followed_for_good() {
    let text = numbered(0..300) + "twin\n\n  ünï, \"😀\" # */\ntwin\n";
    let edited =
        format!("new\r\n{text}").replace("line 101 of", "line 101 in").replace(" # */", "");
    for (asked, token, now) in [
        (
            "line=100,104",
            "BNuyLdOAFhB0f__9NYvmBMfHgunkeZIAALp8dedqH01l5eZIAEAACYL_kdW7b9Vc",
            "edited line=101,105",
        ),
        (
            "line=10,290",
            "BJY_sDWG9sAADIO1NZDOfNIAAuqvONJAALry7Ns6zk1lP8dIAEAACPT23yu_w5nX",
            "edited line=11,291",
        ),
        (
            "line=20,21",
            "BN_JnNsABXODWa_9Nb907MZ1QusK9BJAALrIf9d8Yk1tnT5IAEAACYIgAX_I6tiP",
            "moved line=21,22",
        ),
        (
            "line=301,303",
            "BKYA_cqAAmplf_ATdT7hR9DAYSA8AAAAF5gAAAAAACVwPY8kAEAACYIgAX_I6t01",
            "edited line=302,304",
        ),
        (
            "line=303,304",
            "BOikNWaAARkyf_AAlcD2PG0_nmAAABAAAAAAAAAAADf7sJ0kAEAACYIgAX_I6tii",
            "moved line=304,305",
        ),
        (
            "char=62,70",
            "BGhIsDIAAZoLgu__qxINDAAAAnuScRgABNb62TPN3zA-2V5AAAAACYIgAX_I6t9m",
            "moved char=66,74",
        ),
        (
            "line=7",
            "Be9O8foABRKXCM_9NYnWTLoAAup3VxIAALpCqaZq-U1o1p9IAEAACYIgAX_I6tvz",
            "moved line=8",
        ),
        (
            "line=304",
            "BuikNWaAARkyf_AAlcD2PG0_nmAAABAAAAAAAAAAADf7sJ0kAEAACYIgAX_I6tjs",
            "moved line=305",
        ),
    ] {
        let link = format!("{asked};passage={token}");
        assert_eq!(pin(&text, asked), link);
        assert_eq!(follow(&text, &link), format!("verified {asked}"));
        assert_eq!(show(&edited, &link), now);
    }
    for (text, link) in [
        (
            log(1, 0..200),
            "line=50,51;passage=BL2ehTyAB7bAf__83gmnFjG2sqn328kADKpGAMrq1e_aF59kAEAACZe8TXs5Vi7Z",
        ),
        (
            "heartbeat ok\n".repeat(1000),
            "line=500,501;passage=BKwTnPUAAtYYP__-LXDsb_YoCu8-xvbYArvPsb_Z4YtcOxvbYDbbYAjkIAAAAADM",
        ),
    ] {
        let asked = link.split(';').next().unwrap();
        assert_eq!(pin(&text, asked), link);
        assert_eq!(follow(&text, link), format!("verified {asked}"));
    }
}

#[test]
fn a_token_with_any_one_wrong_or_missing_character_is_refused() {
    let text = amid(FUNCTION);
    let link = pin(&text, "line=31,34");
    for at in link.len() - 64..link.len() {
        for other in ('A'..='Z').chain('a'..='z').chain('0'..='9').chain(['-', '_']) {
            let damaged = format!("{}{other}{}", &link[..at], &link[at + 1..]);
            let token = &damaged[link.len() - 64..];
            // Version A has no check of its own, so a damaged token may be one of those by chance.
            if damaged != link && !token.starts_with('A') {
                assert!(crate::library::passage::Token::parse(token).is_err(), "{damaged}");
            }
        }
        if at > link.len() - 64 {
            assert_eq!(follow(&text, &link[..at]), "fragment-syntax");
        }
    }
}

#[test]
fn a_token_ends_in_a_letter_or_digit() {
    let text = numbered(0..200);
    for line in 0..200 {
        assert!(pin(&text, &format!("line={line}")).ends_with(char::is_alphanumeric));
    }
}
