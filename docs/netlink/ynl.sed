# SPDX-License-Identifier: GPL-2.0
# usage: sed -E -z -i -f ynl.sed FILE...
# For the C that Linux 6.12's ynl-gen-c.py makes from 4rd.yaml.

# It starts names with the family's, and C allows no digit there.
s/\b4rd_/frd_nl_/g
s/\b4RD_/FRD_/g

# It calls both the size of ipv6 and the presence of ipv6-len _present.ipv6_len.
s/_len:1;/_len_set:1;/g
s/(_present\.\w+_len) = 1;/\1_set = 1;/g
s/(_present\.\w+_len)(\)\s+ynl_attr_put_u)/\1_set\2/g
