"""What the checks let pass, and why. Each follows from the truth and from what was delivered.

Those that are no number are named where the checks apply them:

UNDATED        While a gateway's clock is unproven, the age of what it stored is unknown. That need not go
               into history, and need show only if no other receiver hears the device.
REPEATED_HOUR  A stored telegram of the hour that comes twice in autumn is undated: its stamp means two times.
KILL           What came after the last routine save may be forgotten: it was never on disk.
CARD           Of what came before a device was added only the newest is owed, and not over a restart.
AMID_UPLOAD    A count need not show while an upload of its device lasts: that may tell how a rise came about.
FIRST_COUNT    The count that a meter starts from may be false: none has come yet to hold it against.
PAST_ALARM     A flag's value may be that of any telegram in its upload, which may have the newest first.
UNCOUNTED      Pulses between the last telegram and a new battery or a set count are lost: nothing bears them.
HIDDEN_RESET   A new battery may pass for a set count, if the count is next heard at over half the old one.
OLD_COUNT      A fall that is made up at once or in a leap may have been a reset or a false count, either way.
SMALL_FALL     A small fall, or one that takes back the last rise, may be waited out: a false count does that.
GUESSED_CLOCK  An unproven clock that is a few minutes off may be taken for right: its uploads look the same.
LAST_PAUSE     A gateway's last pause may be taken for its habit, though it was an outage: habits can change.
WRONG_CLOCK    Hours and ages are not judged under a wrong clock in Home Assistant: it has no other time.
OUTAGE         A device may be called silent while it, its receiver or Home Assistant is out: so it seems.
"""

# An upload must show within so many seconds of its end: only a pause tells that it has ended. A gateway's
# live packet has as long, since it could be the first of an upload.
UPLOAD_SHOWN = 10
# Packets prove a gateway's clock once they have come without delay for so long: no upload keeps that up.
LIVE_PROOF = 60
# The store is written this often, so as to spare flash memory.
STORE_AGE = 300
# A card need not outlast this silence: neighbours' devices come and go.
CARD_LIFE = 3600

# The first telegram after a new battery need not show: by its access number, it could be a late copy.
RESTART_TELEGRAMS = 2
# A count that falls or leaps need show only with the third telegram that agrees: it could be a false one.
CONFIRMING_TELEGRAMS = 3
# Pulses a second that must be booked, and that must not. Below the second, a wrong count passes for use.
REAL_LOAD = 100
IMPOSSIBLE_LOAD = 1000
# A rise is a leap if it is so many times faster than the one before: use seldom changes so fast.
LEAP = 2
# A count that is next heard at more than this may have been set, unless the access number shows a restart.
SMALL_COUNT = 100
# It shows none within so many steps of where it would have been, plus this share of the missed telegrams.
NUMBER_ERROR = 8
INTERVAL_ERROR = 0.03

# No device is silent before so many seconds, nor before so many intervals.
LEAST_SILENCE = 900
SILENT_INTERVALS = 5
# Silence may be called so many seconds off, and this share of the timeout: intervals are known only roughly.
SILENCE_SLACK = 30
SILENCE_SLACK_SHARE = 0.05
# A device's interval is unknown until so many of its telegrams have come, its loss until so many.
LEARNING_INTERVAL = 8
LEARNING_LOSS = 30
# A gateway's habit is unknown until so many of its rounds have come, unless its status announces it.
LEARNING_ROUNDS = 3
# Any run of losses can happen. One that is to be expected within so many seconds must not be called silence,
# and one that is not to be expected in so many must. Between the two, only the rate of false calls is judged.
COMMON_RUN = 86400
UNHEARD_OF_RUN = 100 * 365 * 86400
# A link is good if it has lost no more in a day, and none of so many telegrams: a few recent losses may be
# the first of many. On a good link, silence must be noticed after the least number of intervals.
GOOD_LINK = 0.02
GOOD_RUN = 50
# Up to this loss, a live device may be called silent once in so many seconds, over all sites.
RATED_LOSS = 0.5
FALSE_SILENCE_EVERY = 30 * 86400

# A telegram may be put so many seconds off, beside a repeater's delay and a clock's drift: stamps are whole
# seconds, and packets take a moment.
DATING_ERROR = 5
# A telegram that is delayed by less need not have its hour rewritten: it is as good as live.
STORED_AFTER = 300
# An hour's mean may be off by this share of its range: the temperature between two telegrams is unknown.
MEAN_ERROR = 0.2

# A steady load's rate is right within this share, once so many telegrams and pulses have shown it.
RATE_ERROR = 0.03
RATE_TELEGRAMS = 20
RATE_PULSES = 100
# Until then it may be so many times the load: one gap between telegrams is known only roughly.
SPIKE = 1.5
