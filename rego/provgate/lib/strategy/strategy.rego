# METADATA
# description: Applies a matchingStrategy. A value that only may fit never slips through either one.
package provgate.lib.strategy

# METADATA
# description: The weakest of several fits.
all_of(fits) := "no" if {
	"no" in fits
} else := "maybe" if {
	"maybe" in fits
} else := "yes"

# METADATA
# scope: document
# description: What is wrong with a value, given how it fits each entry. Undefined if nothing is.
complaint("must-match", fits) := "is not allowed" if not "yes" in fits

complaint("none-match", fits) := "is denied" if {
	"yes" in fits
} else := "may be denied, since its version is unknown" if {
	"maybe" in fits
}
